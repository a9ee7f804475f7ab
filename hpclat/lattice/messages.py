"""Point-to-point messages that are set up once and delivered many times."""

import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.lattice.world import World

Indices = NDArray[np.int64]


class Messages:
    """Each message is some stretches of a flat array, which MPI reads and writes in place."""

    def __init__(self, world: World) -> None:
        from mpi4py import MPI  # only a divided lattice gets here

        self.mpi = MPI
        self.comm: Any = world.comm
        self.requests: list[MPI.Prequest] = []
        weakref.finalize(self, free, self.requests)

    def send(self, array: NDArray[Any], starts: Indices, lengths: Indices, rank: int, tag: int = 0) -> None:
        self._post(self.comm.Send_init, array, starts, lengths, rank, tag)

    def receive(self, array: NDArray[Any], starts: Indices, lengths: Indices, rank: int, tag: int = 0) -> None:
        self._post(self.comm.Recv_init, array, starts, lengths, rank, tag)

    def deliver(self) -> None:
        self.mpi.Prequest.Startall(self.requests)
        self.mpi.Prequest.Waitall(self.requests)

    def _post(self, post: Any, array: NDArray[Any], starts: Indices, lengths: Indices, rank: int, tag: int) -> None:
        number = self.mpi.Datatype.fromcode(array.dtype.char)
        datatype = number.Create_hindexed(lengths.tolist(), (starts * array.itemsize).tolist()).Commit()
        self.requests.append(post([array, 1, datatype], rank, tag))
        datatype.Free()


def free(requests: list[Any]) -> None:
    for request in requests:
        request.free()
