"""Spinors for several sources at once, on the sites of one parity.

The γ's are chiral, so a spinor is two halves of two spins each. A field is stored as

    [half, site, bundle, colour, source, spin],

and one vector holds the last two axes: a *bundle* is the two or four sources that fill it. A whole spinor then takes
only 2N registers, no lane is idle with 8 sources or with 12, and all bundles use a link while it is in the cache.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyfftw
from numpy.typing import DTypeLike, NDArray

from hpclat.groups.su2 import PAULI
from hpclat.lattice.messages import Messages
from hpclat.quarks.checkerboard import STEPS, Checkerboard
from hpclat.simd.cache import inline, kernel
from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes
from hpclat.simd.pairs import LANES, PAIR, PAIRS, load_pairs, load_vectors, times_columns
from hpclat.simd.vectors import prefetch, store_several

# γ_μ has e_μ as its upper right quarter, and e_μ† as its lower left.
E = np.array([*(-1j * PAULI), np.eye(2)])
GAMMAS = np.array([np.block([[0 * e, e], [e.conj().T, 0 * e]]) for e in E])
CHIRALITY = np.array([1, 1, -1, -1])  # the diagonal of γ5, up to a sign that nothing depends on

Half = tuple[Lanes, ...]  # a vector for each colour
Spinor = tuple[Half, Half]
Position = tuple[int, int]  # a site and a bundle


class Spinors(NamedTuple):
    """A field as kernels see it."""

    data: NDArray[np.floating]
    colours: tuple[tuple[()], ...]  # one entry for each: a tuple's length is known to the compiler
    sites: int
    bundles: int
    lower: int  # where the second halves start


class SpinorField:
    """It is zero at first. Whoever changes it calls `refresh_halo` before a kernel reads neighbours."""

    def __init__(self, board: Checkerboard, parity: int, colours: int, sources: int, dtype: DTypeLike) -> None:
        self.board, self.parity = board, parity
        shape = 2, board.size_with_halo(parity), sources // PAIRS, colours, PAIRS, 2
        self._whole = pyfftw.zeros_aligned(shape, dtype, n=64)
        self.values = self._whole[:, : board.sizes[parity]]
        data = as_reals(self._whole)
        self.spinors = Spinors(data, ((),) * colours, board.sizes[parity], shape[2], data.size // 2)

    def refresh_halo(self) -> None:
        """A hop needs only one half of (1 ∓ γ_μ) ψ. It arrives as the upper half of a spinor whose lower one is 0."""
        if self.board.faces[self.parity]:
            parcels, messages = self._post
            for edge, matrix, parcel in parcels:
                pack(self.spinors, edge, matrix, parcel)
            messages.deliver()

    @cached_property
    def _post(self) -> tuple[list[Any], Messages]:
        """The arguments of `pack` for each face, and the messages that carry the parcels."""
        parcels, messages, data = [], Messages(self.board.layout.world), self.spinors.data
        length = self.spinors.bundles * len(self.spinors.colours) * LANES
        for face in self.board.faces[self.parity]:
            mu, sign = STEPS[face.step]
            parcel = pyfftw.zeros_aligned(length * len(face.edge), data.dtype, n=64)
            parcels.append((face.edge, as_reals(np.array(-sign * E[mu].T, self._whole.dtype, order="C")), parcel))
            start, count = np.array([[face.halo.start], [len(face.halo)]]) * length
            messages.receive(data, start, count, face.origin, face.step)
            messages.send(parcel, np.array([0]), np.array([parcel.size]), face.to, face.step)
        return parcels, messages


def as_reals(array: NDArray[Any]) -> NDArray[np.floating]:
    """A flat view, for kernels."""
    return array.reshape(-1, copy=False).view(array.real.dtype)


@inline
def index(field: Spinors, x: Position) -> int:
    return (x[0] * field.bundles + x[1]) * len(field.colours) * LANES


@inline
def get(field: Spinors, x: Position) -> Spinor:
    at = index(field, x)
    return (
        load_vectors(field.data, at, LANES, field.colours),
        load_vectors(field.data, at + field.lower, LANES, field.colours),
    )


@inline
def foresee(field: Spinors, x: Position) -> None:
    """Say that this will be got soon."""
    at = index(field, x)
    prefetch(field.data, at, LANES, field.colours)
    prefetch(field.data, at + field.lower, LANES, field.colours)


@inline
def put(field: Spinors, x: Position, spinor: Spinor) -> None:
    at = index(field, x)
    store_several(field.data, at, LANES, spinor[0])
    store_several(field.data, at + field.lower, LANES, spinor[1])


@formula
def minus(a: Spinor, b: Spinor) -> Any:
    return tuple(tuple(x - y for x, y in zip(*halves, strict=True)) for halves in zip(a, b, strict=True))


@formula
def folded(matrix: tuple[Lanes, Lanes], spinor: Spinor) -> Half:
    """The upper half plus a spin matrix times the lower."""
    return tuple(upper + times_columns(matrix, [lower]) for upper, lower in zip(*spinor, strict=True))


@kernel
def pack(field: Spinors, edge: NDArray[np.int32], matrix: NDArray[np.floating], parcel: NDArray[np.floating]) -> None:
    columns = load_pairs(matrix, 0, PAIR, ((), ()))
    for i in range(len(edge)):
        for bundle in range(field.bundles):
            store_several(parcel, index(field, (i, bundle)), LANES, folded(columns, get(field, (edge[i], bundle))))
