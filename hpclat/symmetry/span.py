"""Which of a list of flattened structures are independent, and their projectors P^k = Σ_j (Gram⁻¹)_kj τ^j.

Of structures that depend on each other, the earliest are kept.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import lcm

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from sympy import QQ, ZZ
from sympy.polys.matrices import DomainMatrix

PRECISION = 1e-10
PRIMES = (2_038_074_743, 1_999_999_973)  # their squares fit into 63 bits


@dataclass(frozen=True)
class Span:
    kept: list[int]
    relations: dict[int, list[int]]  # each dropped structure, and the kept ones that it is a sum of
    projectors: NDArray[np.float64]  # one for each kept structure
    reconstruction: NDArray[np.float64]  # the orthogonal projector on the span


def independent_rows(rows: NDArray) -> list[int]:
    """The rows of integers that are no linear combination of earlier ones, found modulo primes to keep numbers small.

    Rows that are independent modulo a prime are independent. The reverse fails only if the prime divides a
    determinant, which happens to both primes about once in 10¹⁸ times.
    """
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


def exact_span(rows: NDArray) -> Span:
    """For rows of integers or rationals. Nothing is rounded before the end, however ill-conditioned they are."""
    entries = {i: {j: QQ(x) for j, x in enumerate(row) if x} for i, row in enumerate(rows.T.tolist()) if any(row)}
    echelon, kept = DomainMatrix(entries, rows.T.shape, QQ).rref(method="GJ")
    weights = echelon.to_dok()
    relations = {j: [k for i, k in enumerate(kept) if (i, j) in weights] for j in range(len(rows)) if j not in kept}
    return Span(list(kept), relations, *exact_projectors(rows[list(kept)]))


def exact_projectors(rows: NDArray) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Of independent rows of integers or rationals: their projectors, and the orthogonal projector on their span."""
    projectors, reconstruction = np.zeros(rows.shape), np.zeros((rows.shape[1],) * 2)
    for members, columns in blocks(rows):
        block = rows[np.ix_(members, columns)]
        scale = lcm(*(int(x.denominator) for x in block.flat))
        integers = np.frompyfunc(lambda x: int(x.numerator), 1, 1)(block * scale)
        numerators, denominator = integer_projectors(integers)
        projectors[np.ix_(members, columns)] = numerators * scale / denominator
        reconstruction[np.ix_(columns, columns)] = integers.T @ numerators / denominator
    return projectors, reconstruction


def integer_projectors(rows: NDArray) -> tuple[NDArray, int]:
    """The projectors of independent rows of integers, as numerators and one denominator."""
    matrix = DomainMatrix.from_list(rows.tolist(), ZZ)
    numerators, denominator = (matrix * matrix.transpose()).solve_den(matrix)
    return np.array([list(map(int, row)) for row in numerators.to_list()], dtype=object), int(denominator)


def blocks(rows: NDArray) -> Iterator[tuple[NDArray, NDArray]]:
    """The smallest groups of rows that share no column with the others, each with its columns."""
    filled = rows != 0
    sparse = csr_array(filled)
    count, labels = connected_components(sparse @ sparse.T, directed=False)
    for label in range(count):
        yield np.flatnonzero(labels == label), np.flatnonzero(filled[labels == label].any(axis=0))


def block_of(rows: NDArray, j: int) -> list[int]:
    """The group of rows that holds row j."""
    return next(members.tolist() for members, _ in blocks(rows) if j in members)


def numerical_span(rows: NDArray, sizes: Sequence[float] | NDArray) -> Span:
    """For rows of floats. One is dependent if the earlier ones leave less of it than `PRECISION` times its size."""
    kept: list[int] = []
    relations = {}
    units = rows / np.array([size or 1 for size in sizes])[:, None]
    orthonormal, triangle = np.linalg.qr(units[kept].T)
    for j, unit in enumerate(units):
        if np.linalg.norm(unit - orthonormal @ (unit @ orthonormal)) > PRECISION:
            kept.append(j)
            orthonormal, triangle = np.linalg.qr(units[kept].T)
        else:
            weights = np.linalg.solve(triangle, unit @ orthonormal)
            relations[j] = [k for k, weight in zip(kept, weights, strict=True) if abs(weight) > PRECISION]
    orthonormal, triangle = np.linalg.qr(rows[kept].T)
    return Span(kept, relations, np.linalg.solve(triangle, orthonormal.T), orthonormal @ orthonormal.T)


def without_rounding(tensor: NDArray) -> NDArray[np.float64]:
    """With 0 for the entries that only rounding has left."""
    return np.where(np.abs(tensor) <= 1e-13 * np.abs(tensor).max(), 0.0, tensor)
