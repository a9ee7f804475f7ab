"""Which rows of whole numbers are independent, found modulo primes so that the numbers cannot grow.

Rows that are independent modulo a prime are independent. The reverse fails only if the prime divides a determinant,
which happens to both primes about once in 10¹⁸ times.
"""

import numpy as np
from numpy.typing import NDArray

PRIMES = (2_038_074_743, 1_999_999_973)  # their squares fit into 63 bits


def independent_rows(rows: NDArray) -> list[int]:
    """Those that are no linear combination of earlier ones."""
    ranks = np.max([np.cumsum(adds_to_rank(rows, prime)) for prime in PRIMES], axis=0)
    return np.flatnonzero(np.diff(ranks, prepend=0)).tolist()


def adds_to_rank(rows: NDArray, prime: int) -> NDArray[np.bool_]:
    """Gaussian elimination that touches only entries which change, and so takes each block of a sparse matrix alone."""
    left = (rows % prime).astype(np.int64)
    for j, row in enumerate(left):
        if len(columns := np.flatnonzero(row)):
            later = j + 1 + np.flatnonzero(left[j + 1 :, columns[0]])
            pivot_row = row[columns] * pow(int(row[columns[0]]), -1, prime) % prime
            changed = left[later[:, None], columns]
            left[later[:, None], columns] = (changed - changed[:, :1] * pivot_row) % prime
    return np.asarray(left.any(axis=1))
