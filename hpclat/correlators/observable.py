"""What the loop asks of anything that it measures."""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.derived import Derived
from hpclat.groups import Group
from hpclat.modes.modes import Modes
from hpclat.modes.plane_waves import Waves
from hpclat.settings.sections import Measuring

Shape = tuple[int, ...]
Values = dict[str, NDArray[Any]]  # by the names of their datasets


class Row(NamedTuple):
    """What a dataset gains from one configuration."""

    shape: Shape
    dtype: type


class Observable(Measuring):
    """Its fields are the keys of its section in the run file. Its work comes as tasks, which the ranks share."""

    name: ClassVar[str]  # of that section, and of its group in the results
    derived: ClassVar[Derived]  # of the package's own. A script's is analysed from the results file alone
    is_a_scripts: ClassVar[bool] = False
    code: ClassVar[str] = ""  # a script's, as far as it can be found
    uses_gluon: ClassVar[bool] = True
    one_value_per_task: ClassVar[bool] = False  # or else the ranks' values add up

    @abstractmethod
    def rows(self, group: Group, shape: Shape) -> dict[str, Row]: ...

    @abstractmethod
    def tasks(self, shape: Shape) -> NDArray[np.int64]: ...

    @abstractmethod
    def measure(self, modes: Modes, tasks: NDArray[np.int64]) -> Values:
        """This rank's part of the rows. All ranks call it together."""

    def constants(self, shape: Shape) -> Values:
        return {}

    def attributes(self) -> dict[str, Any]:
        return {"every": self.every}

    def ghost_pairs(self, shape: Shape) -> Waves:
        """The wave numbers [pair, leg] at which it needs M⁻¹."""
        return np.zeros((0, 2), np.intp)

    def point_sources(self) -> list[Shape | None]:
        """Where it needs them. None is a random position."""
        return []

    def memory(self, group: Group, shape: Shape) -> int:
        """The bytes that it takes on each rank, however many there are, apart from its rows."""
        return 0

    def operations(self, group: Group, shape: Shape) -> float:
        """Roughly the multiplications for one configuration, if they are many beside an FFT's."""
        return 0.0
