"""Between a field and the FFT's array: pairs[k, site] = component 2k + i component 2k+1.

The components are numbered on through the slots, and the sites are in their natural order. So a row of `pairs` is
four streams zipped together: two components, on the row's two lines. `pairs` comes as [k, real number].
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.lattice.sites import HERE, LENGTH, LOCAL_SITE, Indices, Sites, index
from hpclat.simd.cache import inline, kernel
from hpclat.simd.machine import WIDTH
from hpclat.simd.vectors import load, store, unzipped, zipped


@inline
def streams(field: Sites, k: int, first_line: int, second_line: int) -> tuple[int, int, int, int]:
    """Where they start in the field. An odd component out is its own partner."""
    real, imaginary = component(field, 2 * k), component(field, min(2 * k + 1, len(field.components) * field.slots - 1))
    first, second = index(field, 0, (first_line, 0), HERE, HERE), index(field, 0, (second_line, 0), HERE, HERE)
    return first + real, first + imaginary, second + real, second + imaginary


@inline
def component(field: Sites, number: int) -> int:
    slot, within = divmod(number, len(field.components))
    return slot * field.slot_stride + within * field.component_stride


@inline
def four(array: Any, at: tuple[int, int, int, int], cell: int) -> Any:
    return load(array, at[0] + cell), load(array, at[1] + cell), load(array, at[2] + cell), load(array, at[3] + cell)


@inline
def extent(field: Sites, first_line: int, second_line: int) -> tuple[int, int, int]:
    """Of a row in `pairs`: its start, the reals that whole vectors cover, and all of them."""
    reals = 2 * (field.lines[first_line, LENGTH] + field.lines[second_line, LENGTH])
    return 2 * field.lines[first_line, LOCAL_SITE], reals - reals % (4 * WIDTH), reals


@kernel
def to_complex(field: Sites, lines: Indices, pairs: NDArray[np.float32]) -> None:
    for row in range(0, len(lines), 2):
        start, whole, reals = extent(field, lines[row], lines[row + 1])
        for k in range(len(pairs)):
            at, pair = streams(field, k, lines[row], lines[row + 1]), pairs[k]
            for i in range(0, whole, 4 * WIDTH):
                vectors = zipped(four(field.data, at, i // 4))
                for j in range(4):
                    store(pair, start + i + j * WIDTH, vectors[j])
            for i in range(whole, reals):
                pair[start + i] = field.data[at[i % 4] + i // 4]


@kernel
def from_complex(field: Sites, lines: Indices, pairs: NDArray[np.float32]) -> None:
    for row in range(0, len(lines), 2):
        start, whole, reals = extent(field, lines[row], lines[row + 1])
        for k in range(len(pairs)):
            at, pair = streams(field, k, lines[row], lines[row + 1]), pairs[k]
            for i in range(0, whole, 4 * WIDTH):
                vectors = unzipped(four(pair, (0, WIDTH, 2 * WIDTH, 3 * WIDTH), start + i))
                for j in range(4):
                    store(field.data, at[j] + i // 4, vectors[j])
            for i in range(whole, reals):
                field.data[at[i % 4] + i // 4] = pair[start + i]
