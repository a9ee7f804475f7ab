"""A user's plain function of the links."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Observable, Row, Shape, Values
from hpclat.errors import InputError
from hpclat.settings import Settings
from hpclat.stages.landau import LandauGauge
from hpclat.stages.stage import Stage
from hpclat.theory import Theory


class Function(Observable):
    """One rank calls it, on the whole lattice."""

    function: ClassVar[Callable[[NDArray[Any]], Any]]

    def asks_for(self) -> tuple[type[Stage], ...]:
        return (LandauGauge,)

    def rows(self, theory: Theory, settings: Settings) -> dict[str, Row]:
        """The results file is laid out before the first configuration exists, so it is tried on random links."""
        group, shape = theory.group, theory.shape
        some = np.stack(
            group.unitarised(tuple(np.random.default_rng(0).normal(size=(group.components, 1009)))), axis=-1
        )
        value = self._value(group.as_array(np.resize(some, (*shape, len(shape), group.components))))
        return {"value": Row(value.shape, complex if np.iscomplexobj(value) else float)}

    def tasks(self, shape: Shape) -> NDArray[np.int64]:
        return np.zeros(1, np.int64)

    def measure(self, modes: Modes, tasks: NDArray[np.int64]) -> Values:
        with modes.apart():
            return {"value": self._value(modes.links())} if len(tasks) else {}

    def _value(self, links: NDArray[Any]) -> NDArray[Any]:
        returned = type(self).function(links)
        try:
            value = np.asarray(returned)
        except ValueError:  # ragged
            value = np.asarray(None)
        if value.dtype.kind not in "biufc" or not value.size:
            raise InputError(f"{self.name} must return a number or an array of numbers, not {returned!r:.80}")
        return value
