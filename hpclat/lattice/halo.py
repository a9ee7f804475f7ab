"""Halo exchange, straight from and into a field's memory."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hpclat.lattice.layout import Coordinates
from hpclat.lattice.messages import Messages

if TYPE_CHECKING:
    from hpclat.lattice.field import Field

Selection = Callable[[int, Coordinates], NDArray[np.bool_]]  # of some sites in a slot, alike along each strip


class Exchange:
    """Refreshes the halos of some strips of a field when called.

    The axes take turns, the last first, and each passes on the halos of those before it. That fills the corners.
    """

    def __init__(self, field: Field, selected: Selection) -> None:
        layout = field.layout
        self.rounds: list[Messages] = []
        for axis in reversed(np.flatnonzero(layout.divided).tolist()):
            messages, end = Messages(layout.world), layout.shape[axis]
            for step, edge, halo in [(+1, end - 1, -1), (-1, 0, end)]:
                ahead, behind = (layout.decomposition.neighbour(axis, side) for side in (step, -step))
                messages.receive(field.data, *runs(face(field, axis, halo, selected)), behind, tag=step + 1)
                messages.send(field.data, *runs(face(field, axis, edge, selected)), ahead, tag=step + 1)
            self.rounds.append(messages)

    def __call__(self) -> None:
        for messages in self.rounds:
            messages.deliver()


def face(field: Field, axis: int, layer: int, selected: Selection) -> NDArray[np.int64]:
    """The indices into the field's data of one layer of sites, in an order that both neighbours agree on."""
    layout = field.layout
    stride = layout.component_stride
    extents = zip(layout.shape, layout.divided, strict=True)
    ranges = [np.arange(-1, n + 1) if cut and other > axis else np.arange(n) for other, (n, cut) in enumerate(extents)]
    ranges[axis] = np.array([layer])
    if axis == layout.dimensions - 1:
        within = stride * np.arange(field.components)
    else:  # whole strips with their ghost cells and padding, which join into long runs
        ranges[-1] = np.arange(2)
        within = np.arange(field.components * stride) - 1
    x = np.stack(np.meshgrid(*ranges, indexing="ij")).reshape(layout.dimensions, -1)
    starts = layout.offset(x, field.in_a_strip)
    chosen = [slot * field.sites.slot_stride + starts[selected(slot, x)] for slot in range(field.slots)]
    return np.sort(np.concatenate(chosen)[:, None] + within, axis=None)


def runs(indices: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The start and length of each stretch of consecutive indices."""
    breaks = np.flatnonzero(np.diff(indices, prepend=-2) != 1)
    return indices[breaks], np.diff(breaks, append=len(indices))
