"""The distributed FFT.

The axes that a rank holds whole are transformed first. Each divided axis is then made whole in turn: the ranks that
share it divide another axis among themselves instead. So momentum space is cut differently from position space.
"""

from __future__ import annotations

import ctypes
import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pyfftw
import scipy.fft
from numpy.typing import DTypeLike, NDArray

from hpclat.lattice.decomposition import Decomposition, share
from hpclat.lattice.messages import Messages

Box = list[range]
Step = Callable[[], Any]

# FFTW has unrolled code for these lengths, and is then three times as fast as scipy. For others it needs a plan chosen
# by timing, which would differ from run to run, and with it the last bits of the results.
UNROLLED = {*range(2, 17), 20, 32, 64, 128}
# MKL exports FFTW's names too. If the process had them before pyfftw was loaded, pyfftw calls those functions.
FFTW_IS_SHADOWED = hasattr(ctypes.CDLL(None), "fftw_plan_guru_dft")


class Move(NamedTuple):
    axis: int  # becomes whole
    onto: int  # is divided further
    among: tuple[int, ...]  # the axes of the grid along which the ranks that take part differ


class Fourier:
    """Σ_x e^{+ip·x} f(x) of a batch of complex fields, and the way back, which lacks the factor 1/V.

    Fill `positions` and call `forward`; `momenta` then holds the wave numbers in `box`. Each overwrites the other.
    """

    def __init__(self, decomposition: Decomposition, batch: int, dtype: DTypeLike) -> None:
        self.decomposition = decomposition
        self.moves = plan_moves(decomposition.shape, decomposition.grid)
        boxes = [self._box(decomposition.position, stage) for stage in range(len(self.moves) + 1)]
        shapes = [(batch, *map(len, box)) for box in boxes]
        pools = [pyfftw.zeros_aligned(max(map(math.prod, shapes)), dtype) for _ in shapes[:2]]
        self.arrays = [pools[i % 2][: math.prod(shape)].reshape(shape) for i, shape in enumerate(shapes)]
        self.positions, self.momenta, self.box = self.arrays[0], self.arrays[-1], boxes[-1]

        whole = [axis for axis, parts in enumerate(decomposition.grid) if parts == 1]
        self._forward = local_transform(self.positions, whole, +1)
        self._backward = local_transform(self.positions, whole, -1)
        for stage, move in enumerate(self.moves, start=1):
            array = self.arrays[stage]
            self._forward += self._regroup(move, stage - 1, stage) + local_transform(array, [move.axis], +1)
            back = local_transform(array, [move.axis], -1) + self._regroup(move, stage, stage - 1)
            self._backward = back + self._backward

    def forward(self) -> None:
        for step in self._forward:
            step()

    def backward(self) -> None:
        for step in self._backward:
            step()

    def of(self, field: NDArray[Any]) -> NDArray[Any]:
        """The transform of one field, flattened. The next one overwrites it."""
        self.positions[0] = field
        self.forward()
        return self.momenta[0].ravel()

    def owners(self, n: NDArray[np.int64]) -> NDArray[np.intp]:
        """The ranks that hold the wave numbers n[point, axis]."""
        pieces, ranks = self._partition
        return ranks[tuple(piece.take(n_mu, mode="wrap") for piece, n_mu in zip(pieces, n.T, strict=True))]

    def holds(self, n: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Which of the wave numbers n[..., axis] are on this rank."""
        within = self._within(n)
        return np.all((within >= 0) & (within < self.momenta.shape[1:]), axis=-1)

    def flat_index(self, n: NDArray[np.int64]) -> NDArray[np.intp]:
        """Where wave numbers that this rank holds are in one flattened field of `momenta`."""
        return self._within(n) @ [math.prod(self.momenta.shape[axis + 2 :]) for axis in range(len(self.box))]

    @cached_property
    def _partition(self) -> tuple[list[NDArray[np.intp]], NDArray[np.intp]]:
        """For each axis, the piece that a wave number lies in; and the rank that has each product of pieces."""
        boxes = [self._box(position, len(self.moves)) for position in np.ndindex(self.decomposition.grid)]
        corners = {rank: [axis.start for axis in box] for rank, box in enumerate(boxes) if all(box)}
        starts = np.transpose(list(corners.values()))
        axes = zip(starts, self.decomposition.shape, strict=True)
        pieces = [np.isin(np.arange(extent), start).cumsum() - 1 for start, extent in axes]
        ranks = np.zeros([piece[-1] + 1 for piece in pieces], np.intp)
        ranks[tuple(piece[start] for piece, start in zip(pieces, starts, strict=True))] = list(corners)
        return pieces, ranks

    def _within(self, n: NDArray[np.int64]) -> NDArray[np.int64]:
        return n % self.decomposition.shape - [owned.start for owned in self.box]

    def _box(self, position: Sequence[int], stage: int) -> Box:
        box = self.decomposition.box(position)
        for axis, onto, among in self.moves[:stage]:
            parts = [self.decomposition.grid[a] for a in among]
            index = int(np.ravel_multi_index([position[a] for a in among], parts))
            box[axis], box[onto] = range(self.decomposition.shape[axis]), share(box[onto], math.prod(parts), index)
        return box

    def _regroup(self, move: Move, before: int, after: int) -> list[Step]:
        grid, me = self.decomposition.grid, self.decomposition.position
        source, target = self.arrays[before], self.arrays[after]
        had, will_have = self._box(me, before), self._box(me, after)
        messages = Messages(self.decomposition.world)
        for peer in itertools.product(*(range(grid[a]) if a in move.among else [me[a]] for a in range(len(grid)))):
            if peer != me:
                rank = self.decomposition.rank_at(peer)
                messages.receive(target, *stretches(target, overlap(will_have, self._box(peer, before))), rank)
                messages.send(source, *stretches(source, overlap(had, self._box(peer, after))), rank)
        return [partial(np.copyto, target[overlap(will_have, had)], source[overlap(had, will_have)]), messages.deliver]


def local_transform(array: NDArray[Any], axes: list[int], sign: int) -> list[Step]:
    """The steps that replace each f of a batch with Σ_x e^{sign·ip·x} f(x), along some of its axes."""
    if not axes or not array.size:
        return []
    axes = [axis + 1 for axis in axes]
    if UNROLLED.issuperset(array.shape[axis] for axis in axes) and not FFTW_IS_SHADOWED:
        direction = "FFTW_BACKWARD" if sign > 0 else "FFTW_FORWARD"
        with suppress(RuntimeError):  # a pyfftw that was built against MKL gets no plan for most batches
            return [pyfftw.FFTW(array, array, axes, direction, flags=["FFTW_ESTIMATE"]).execute]
    transform = partial(scipy.fft.ifftn, norm="forward") if sign > 0 else scipy.fft.fftn
    return [lambda: np.copyto(array, transform(array, axes=axes, overwrite_x=True))]


def plan_moves(shape: tuple[int, ...], grid: tuple[int, ...]) -> list[Move]:
    divided_by: list[tuple[int, ...]] = [(axis,) if parts > 1 else () for axis, parts in enumerate(grid)]
    done = [axis for axis, parts in enumerate(grid) if parts == 1]
    moves = []
    for axis in [axis for axis in range(len(shape)) if axis not in done]:
        choices = sorted(done) or range(axis + 1, len(shape))
        onto = max(choices, key=lambda other: shape[other] / math.prod(grid[a] for a in divided_by[other]))
        moves.append(Move(axis, onto, divided_by[axis]))
        divided_by[onto], divided_by[axis] = divided_by[onto] + divided_by[axis], ()
        done.append(axis)
    return moves


def overlap(box: Box, other: Box) -> tuple[slice, ...]:
    """The part of a batch of fields on `box` that also lies in `other`."""
    pairs = zip(box, other, strict=True)
    return slice(None), *(slice(max(b.start - a.start, 0), max(b.stop - a.start, 0)) for a, b in pairs)


def stretches(array: NDArray[Any], part: tuple[slice, ...]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The starts and lengths of the contiguous pieces of array[part]."""
    ranges = [np.arange(extent)[chosen] for extent, chosen in zip(array.shape, part, strict=True)]
    if not array[part].size:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    cut = max((axis for axis, extent in enumerate(array.shape) if len(ranges[axis]) < extent), default=0)
    starts = np.ravel_multi_index(np.ix_(*ranges[:cut], *(r[:1] for r in ranges[cut:])), array.shape).ravel()
    return starts, np.full_like(starts, math.prod(map(len, ranges[cut:])))
