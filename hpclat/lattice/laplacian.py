"""The inverse of the lattice Laplacian, as a preconditioner.

The FFT's array is pairs[k, site] = component 2k + i component 2k+1, with the components numbered on through the slots
and the sites in their natural order. So a row of `pairs` is four streams zipped together: two components, on the row's
two strips. Kernels see `pairs` as [k, real number].
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.lattice.field import Field
from hpclat.lattice.fourier import Fourier
from hpclat.lattice.sites import HERE, LENGTH, LOCAL_SITE, Indices, Sites, index
from hpclat.simd.cache import inline, kernel
from hpclat.simd.machine import WIDTH
from hpclat.simd.vectors import load, prefetch, store, unzipped, zipped

IN_CACHE = 1 << 17  # complex numbers. A few pairs at a time go there and back, and so pass through memory once
FEWEST_PAIRS = 4  # as gauge fixing has at most, whose rounding must not change


class InverseLaplacian:
    """Multiplies fields like the given one by 1/p̂², and its constant modes by 0.

    Single precision will do, since it only steers a search. The factor is real and even in p, so two real
    components can share one complex transform.
    """

    def __init__(self, like: Field) -> None:
        layout = like.layout
        decomposition = layout.decomposition
        self.strips = layout.strips
        pairs = math.ceil(like.components * like.slots / 2)
        most = max(IN_CACHE * layout.world.size // decomposition.volume, FEWEST_PAIRS)
        batch = max(count for count in range(1, min(pairs, most) + 1) if pairs % count == 0)
        self.firsts, self.fourier = range(0, pairs, batch), Fourier(decomposition, batch, np.complex64)
        self.pairs = self.fourier.positions.reshape(len(self.fourier.positions), -1).view(np.float32)
        axes = zip(self.fourier.box, decomposition.shape, strict=True)
        hatted = [2 * np.sin(np.pi * np.array(owned) / extent) for owned, extent in axes]
        eigenvalues = decomposition.volume * sum(component**2 for component in np.ix_(*hatted))
        inverse = 1 / np.where(eigenvalues > 0, eigenvalues, np.inf)
        self.factors = np.repeat(inverse.astype(np.float32), 2, axis=-1)  # for real and imaginary parts
        self.modes = self.fourier.momenta.view(np.float32)

    def __call__(self, field: Field, result: Field) -> None:
        for first in self.firsts:
            to_complex(field.sites, self.strips, first, self.pairs)
            self.fourier.forward()
            self.modes *= self.factors
            self.fourier.backward()
            from_complex(result.sites, self.strips, first, self.pairs)


@inline
def streams(field: Sites, k: int, first_strip: int, second_strip: int) -> tuple[int, int, int, int]:
    """Where they start in the field. An odd component out is its own partner."""
    real, imaginary = component(field, 2 * k), component(field, min(2 * k + 1, len(field.components) * field.slots - 1))
    first, second = index(field, 0, (first_strip, 0), HERE, HERE), index(field, 0, (second_strip, 0), HERE, HERE)
    return first + real, first + imaginary, second + real, second + imaginary


@inline
def component(field: Sites, number: int) -> int:
    slot, within = divmod(number, len(field.components))
    return slot * field.slot_stride + within * field.component_stride


@inline
def four(array: Any, at: tuple[int, int, int, int], cell: int) -> Any:
    return load(array, at[0] + cell), load(array, at[1] + cell), load(array, at[2] + cell), load(array, at[3] + cell)


@inline
def prefetch_rows_ahead(field: Sites, at: tuple[int, int, int, int]) -> None:
    """The CPU does not foresee streams that skip most of each strip."""
    for start in at:
        prefetch(field.data, start + 4 * field.slots * len(field.components) * field.component_stride, 0, ((),))


@inline
def extent(field: Sites, first_strip: int, second_strip: int) -> tuple[int, int, int]:
    """Of a row in `pairs`: its start, the reals that whole vectors cover, and all of them."""
    reals = 2 * (field.strips[first_strip, LENGTH] + field.strips[second_strip, LENGTH])
    return 2 * field.strips[first_strip, LOCAL_SITE], reals - reals % (4 * WIDTH), reals


@kernel
def to_complex(field: Sites, strips: Indices, first: int, pairs: NDArray[np.float32]) -> None:
    for row in range(0, len(strips), 2):
        start, whole, reals = extent(field, strips[row], strips[row + 1])
        for k in range(len(pairs)):
            at, pair = streams(field, first + k, strips[row], strips[row + 1]), pairs[k]
            prefetch_rows_ahead(field, at)
            for i in range(0, whole, 4 * WIDTH):
                vectors = zipped(four(field.data, at, i // 4))
                for j in range(4):
                    store(pair, start + i + j * WIDTH, vectors[j])
            for i in range(whole, reals):
                pair[start + i] = field.data[at[i % 4] + i // 4]


@kernel
def from_complex(field: Sites, strips: Indices, first: int, pairs: NDArray[np.float32]) -> None:
    for row in range(0, len(strips), 2):
        start, whole, reals = extent(field, strips[row], strips[row + 1])
        for k in range(len(pairs)):
            at, pair = streams(field, first + k, strips[row], strips[row + 1]), pairs[k]
            prefetch_rows_ahead(field, at)
            for i in range(0, whole, 4 * WIDTH):
                vectors = unzipped(four(pair, (0, WIDTH, 2 * WIDTH, 3 * WIDTH), start + i))
                for j in range(4):
                    store(field.data, at[j] + i // 4, vectors[j])
            for i in range(whole, reals):
                field.data[at[i % 4] + i // 4] = pair[start + i]
