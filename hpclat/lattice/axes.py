"""The axes of a lattice: their names, the extents that they may have, and the order in which an array holds them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

DIMENSIONS = 2, 3, 4
ORDER_RULE = "must name each axis of the lattice and mu once, from the array's first axis on, as in mu,t,z,y,x"


def axis_names(dimensions: int) -> str:
    """One letter for each axis. Time comes last."""
    return "xyz"[: dimensions - 1] + "t"


def fault_of_shape(shape: Sequence[int]) -> str | None:
    """Why hpclat can have no lattice with these extents, or None if it can."""
    if len(shape) not in DIMENSIONS:
        return f"a lattice has 2, 3 or 4 even extents, and this one has {len(shape)} dimensions"
    if min(shape) < 2 or any(extent % 2 for extent in shape):
        fault = "an extent that is not positive" if min(shape) < 1 else "an odd extent"
        return f"every extent must be even and at least 2, and this lattice has {fault}"
    return None


class AxisOrder(NamedTuple):
    """How an array of links is indexed, up to the axes of the matrix. hpclat's own order is x,y,z,t,mu."""

    axes: tuple[int, ...]  # the lattice's axis that each axis of the array runs along, and d where it is μ
    directions: tuple[int, ...]  # the lattice's axis that each value of μ points along

    @classmethod
    def own(cls, dimensions: int) -> AxisOrder:
        return cls(tuple(range(dimensions + 1)), tuple(range(dimensions)))

    @classmethod
    def parse(cls, value: object) -> AxisOrder:
        """From a text such as "mu,t,z,y,x", or "t,x,y,z,mu=txyz" where μ starts with time. Raises a ValueError."""
        text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        text = re.sub(r"(?:mu|[μµ])(?:\s*=\s*([xyzt]+))?", r"m\1;" if "=" in text else "m;", text[:200].lower())
        # Brackets and the matrix's extents, as in (μ, t, z, y, x, 3, 3), say nothing more.
        spelt = re.fullmatch(r"([xyzt]*)m([xyzt]*);([xyzt]*)(?:33|4|)", re.sub(r"""[\s,()[\]'"]""", "", text))
        before, directions, after = spelt.groups() if spelt else ("", "", "")
        names = sorted({*before, *after}, key="xyzt".index)
        if not 2 <= len(names) == len(before + after):
            raise ValueError(ORDER_RULE)
        if sorted(directions or names) != sorted(names):
            raise ValueError("must name each axis of the lattice once after mu=, as in t,x,y,z,mu=txyz")
        return cls(tuple(map([*names, "m"].index, f"{before}m{after}")), tuple(map(names.index, directions or names)))

    def __str__(self) -> str:
        names = axis_names(len(self.directions))
        spelt = "".join(names[axis] for axis in self.directions)
        return ",".join([*names, "mu" if spelt == names else f"mu={spelt}"][axis] for axis in self.axes)

    def sorted_shape(self, shape: Sequence[int]) -> tuple[int, ...]:
        """The shape that an array would have in hpclat's own order."""
        return *(shape[place] for place in np.argsort(self.axes)), *shape[len(self.axes) :]

    def box_of(self, array: Any, box: Sequence[slice]) -> NDArray[Any]:
        """The links of a box of the lattice, in hpclat's own order. Of an array on disk, no more is read."""
        stored = array[tuple([*box, slice(None)][axis] for axis in self.axes)]
        links = np.moveaxis(stored, range(len(self.axes)), self.axes)
        return links.take(np.argsort(self.directions), axis=len(box))
