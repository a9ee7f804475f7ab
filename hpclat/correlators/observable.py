"""What the loop asks of anything that it measures."""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.derived import Derived
from hpclat.correlators.modes import Modes
from hpclat.settings import Settings
from hpclat.settings.sections import Measuring
from hpclat.stages.flow import FlowedLinks
from hpclat.stages.landau import LandauGauge
from hpclat.stages.stage import Needs, Stage
from hpclat.theory import Theory

Shape = tuple[int, ...]
Values = dict[str, NDArray[Any]]  # by the names of their datasets


class Row(NamedTuple):
    """What a dataset gains from one configuration."""

    shape: Shape
    dtype: type


class Observable(Measuring):
    """Its fields are the keys of its section in the run file. Its work comes as tasks, which the ranks share.

    Scripts' classes share these members' names, so a new member takes none that a script would give to a key.
    """

    name: ClassVar[str]  # of that section, and of its group in the results
    derived: ClassVar[Derived]  # of the package's own. A script's is analysed from the results file alone
    is_a_scripts: ClassVar[bool] = False
    code: ClassVar[str] = ""  # a script's, as far as it can be found
    own_needs: ClassVar[Needs] = Needs()  # only a script's differ from these
    one_value_per_task: ClassVar[bool] = False  # or else the ranks' values add up
    ends_early: ClassVar[bool] = False  # a row may end in NaN, where its configuration was not measured

    @abstractmethod
    def asks_for(self) -> tuple[type[Stage], ...]:
        """The stages whose products it reads. Each stage's file says what more it asks of an observable."""

    @abstractmethod
    def rows(self, theory: Theory, settings: Settings) -> dict[str, Row]: ...

    @abstractmethod
    def tasks(self, shape: Shape) -> NDArray[np.int64]: ...

    @abstractmethod
    def measure(self, modes: Modes, tasks: NDArray[np.int64]) -> Values:
        """This rank's part of the rows. All ranks call it together."""

    def constants(self, theory: Theory, settings: Settings) -> Values:
        return {}

    def attributes(self) -> dict[str, Any]:
        return self.unusual_needs() | {"every": self.every}

    def unusual_needs(self) -> dict[str, Any]:
        """As attributes of the results, under names that no key of a script can have."""
        flow_time, gauge_fixed = self.own_needs.links
        return ({"flow-time": flow_time} if flow_time else {}) | ({} if gauge_fixed else {"gauge-fixed": False})

    def memory(self, theory: Theory) -> int:
        """The bytes that it takes on each rank, however many there are, apart from its rows."""
        return 0

    def own_seconds(self, theory: Theory) -> float:
        """Its own work on one configuration, beyond that of its stages, in seconds as a stage gives them."""
        return 0.0

    def all_stages(self) -> set[type[Stage]]:
        """Those that it asks for, and all that they need."""
        stages: set[type[Stage]] = set()
        waiting = set(self.asks_for() + (FlowedLinks,) * bool(self.own_needs.flow_time))
        while waiting:
            stages |= waiting
            waiting = {needed for kind in waiting for needed in kind.needs(self)} - stages
        return stages

    def needs_landau_gauge(self) -> bool:
        return LandauGauge in self.all_stages()
