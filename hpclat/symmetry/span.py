"""Which of a list of flattened structures are independent, and their projectors P^k = Σ_j (Gram⁻¹)_kj τ^j.

Of structures that depend on each other, the earliest are kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sympy import QQ
from sympy.polys.matrices import DomainMatrix

PRECISION = 1e-10


@dataclass(frozen=True)
class Span:
    kept: list[int]
    relations: dict[int, list[int]]  # each dropped structure, and the kept ones that it is a sum of
    projectors: NDArray[np.float64]  # one for each kept structure
    reconstruction: NDArray[np.float64]  # the orthogonal projector on the span


def exact_span(rows: NDArray) -> Span:
    """For rows of integers or rationals. Nothing is rounded before the end, however ill-conditioned they are."""
    structures = rational_matrix(rows)
    echelon, kept = structures.transpose().rref(method="GJ")
    entries = echelon.to_dok()
    relations = {j: [k for i, k in enumerate(kept) if (i, j) in entries] for j in range(len(rows)) if j not in kept}
    size, columns = len(kept), range(rows.shape[1])
    reduced = structures.extract(list(kept), columns)
    solved, _ = (reduced * reduced.transpose()).hstack(reduced).rref(method="GJ")
    projectors = solved.extract(range(size), [size + column for column in columns])
    return Span(list(kept), relations, rounded(projectors), rounded(reduced.transpose() * projectors))


def exactly_independent(rows: NDArray) -> list[int]:
    return list(rational_matrix(rows).transpose().rref(method="GJ")[1])


def rational_matrix(rows: NDArray) -> DomainMatrix:
    entries = {i: {j: QQ(x) for j, x in enumerate(row) if x} for i, row in enumerate(rows.tolist()) if any(row)}
    return DomainMatrix(entries, rows.shape, QQ)


def rounded(matrix: DomainMatrix) -> NDArray[np.float64]:
    array = np.zeros(matrix.shape)
    for position, value in matrix.to_dok().items():
        array[position] = int(value.numerator) / int(value.denominator)
    return array


def numerical_span(rows: NDArray, sizes: Sequence[float] | NDArray) -> Span:
    """For rows of floats. One is dependent if the earlier ones leave less of it than `PRECISION` times its size."""
    kept: list[int] = []
    relations = {}
    units = rows / np.array([size or 1 for size in sizes])[:, None]
    for j, unit in enumerate(units):
        orthonormal, triangle = np.linalg.qr(units[kept].T)
        if np.linalg.norm(unit - orthonormal @ (unit @ orthonormal)) > PRECISION:
            kept.append(j)
        else:
            weights = np.linalg.solve(triangle, unit @ orthonormal)
            relations[j] = [k for k, weight in zip(kept, weights, strict=True) if abs(weight) > PRECISION]
    orthonormal, triangle = np.linalg.qr(rows[kept].T)
    return Span(kept, relations, np.linalg.solve(triangle, orthonormal.T), orthonormal @ orthonormal.T)
