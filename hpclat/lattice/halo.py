"""Halo exchange, straight from and into a field's memory."""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from hpclat.lattice.field import Field


class Exchange:
    """Refreshes the halos of some slots and parities of a field when called.

    The axes take turns, the last first, and each passes on the halos of those before it. That fills the corners.
    """

    def __init__(self, field: Field, slots: Sequence[int], parities: Sequence[int]) -> None:
        layout = field.layout
        self.rounds: list[list[Any]] = []
        for axis in reversed(np.flatnonzero(layout.divided).tolist()):
            from mpi4py import MPI

            self.start, self.wait = MPI.Prequest.Startall, MPI.Prequest.Waitall
            comm: Any = layout.world.comm
            end, requests = layout.shape[axis], []
            for tag, (step, edge, halo) in enumerate([(+1, end - 1, -1), (-1, 0, end)]):
                for post, layer, side in [(comm.Recv_init, halo, -step), (comm.Send_init, edge, step)]:
                    starts, lengths = runs(face(field, axis, layer, slots, parities))
                    datatype = MPI.DOUBLE.Create_hindexed(lengths, [8 * start for start in starts]).Commit()
                    requests.append(post([field.data, 1, datatype], layout.decomposition.neighbour(axis, side), tag))
                    datatype.Free()
            self.rounds.append(requests)
        weakref.finalize(self, free, self.rounds)

    def __call__(self) -> None:
        for requests in self.rounds:
            self.start(requests)
            self.wait(requests)


def free(rounds: list[list[Any]]) -> None:
    for requests in rounds:
        for request in requests:
            request.free()


def face(field: Field, axis: int, layer: int, slots: Sequence[int], parities: Sequence[int]) -> NDArray[np.int64]:
    """The indices into the field's data of one layer of sites, in an order that both neighbours agree on."""
    layout = field.layout
    stride = layout.component_stride
    extents = zip(layout.shape, layout.divided, strict=True)
    ranges = [np.arange(-1, n + 1) if cut and other > axis else np.arange(n) for other, (n, cut) in enumerate(extents)]
    ranges[axis] = np.array([layer])
    if axis == layout.dimensions - 1:
        within = stride * np.arange(field.components)
    else:  # whole lines with their ghost cells and padding, which join into long runs
        ranges[-1] = np.arange(2)
        within = np.arange(field.components * stride) - 1
    x = np.stack(np.meshgrid(*ranges, indexing="ij")).reshape(layout.dimensions, -1)
    starts = np.concatenate([layout.offset(x[:, layout.parity(x) == parity], field.components) for parity in parities])
    return (np.array(slots)[:, None, None] * field.sites.slot_stride + starts[:, None] + within).ravel()


def runs(indices: NDArray[np.int64]) -> tuple[list[int], list[int]]:
    """The start and length of each stretch of consecutive indices."""
    breaks = np.flatnonzero(np.diff(indices, prepend=-2) != 1)
    return indices[breaks].tolist(), np.diff(breaks, append=len(indices)).tolist()
