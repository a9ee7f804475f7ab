"""Structures and projectors as sympy expressions in the components p_x, p_y, …, q_x, … of the momenta."""

from collections.abc import Sequence
from itertools import permutations
from math import prod

import numpy as np
import sympy
from numpy.typing import NDArray

from hpclat.symmetry.dirac import parity
from hpclat.symmetry.legs import MOMENTA
from hpclat.symmetry.structures import AXES

# How many structures may share components: for a projector to have a formula, and for that to be factorised.
MOST_COUPLED, MOST_COUPLED_WITH_SINES, MOST_FACTORISED = 4, 2, 3


def symbols(n: NDArray, shape: Sequence[int]) -> NDArray:
    """Momenta as symbols. 0 and ±π stay numbers, and components that are equal up to a sign share the first's."""
    known: dict[sympy.Rational, sympy.Expr] = {
        sympy.S.Zero: sympy.S.Zero,
        sympy.S.Half: sympy.pi,
        -sympy.S.Half: -sympy.pi,
    }
    momenta = np.empty(n.shape, dtype=object)
    for (leg, axis), component in np.ndenumerate(n):
        turns = sympy.Rational(str(component)) / shape[axis]
        if turns not in known:
            known[turns] = sympy.Symbol(f"{MOMENTA[leg]}_{AXES[axis]}")
            known[-turns] = -known[turns]
        momenta[leg, axis] = known[turns]
    return momenta


def hatted_symbols(momenta: NDArray) -> NDArray:
    return np.frompyfunc(lambda p: 2 * sympy.sin(p / 2), 1, 1)(momenta)


def transverse_symbols(p: NDArray) -> NDArray:
    """δ − p̂p̂/p̂²."""
    p_hat = hatted_symbols(p)
    return np.eye(len(p), dtype=object) - np.outer(p_hat, p_hat) / (p_hat @ p_hat)


def projector_formula(rows: NDArray, j: int) -> NDArray:
    """The projector of one of a few independent structures, by Cramer's rule."""
    projector, columns = np.zeros_like(rows[0]), np.flatnonzero((rows != 0).any(axis=0))
    filled = rows[:, columns]
    # Where the structures fill their components, their own inverse is shorter than that of their Gram matrix.
    is_square = len(columns) == len(rows)
    matrix, sides = (filled.T, np.eye(len(rows), dtype=object)) if is_square else (filled @ filled.T, filled)
    is_short = len(rows) <= MOST_FACTORISED and all(sympy.sympify(x).is_polynomial() for x in filled.flat)
    tidy = sympy.factor if is_short else sympy.sympify
    minors = [np.delete(np.delete(matrix, k, axis=0), j, axis=1) for k in range(len(rows))]
    cofactors = np.array([(-1) ** (j + k) * determinant(minor) for k, minor in enumerate(minors)], dtype=object)
    denominator = tidy(cofactors @ matrix[:, j])
    projector[columns] = [tidy(numerator) / denominator for numerator in cofactors @ sides]
    return projector


def determinant(matrix: NDArray) -> sympy.Expr:
    """Leibniz's formula. sympy's own expands the result, which takes minutes."""
    places = range(len(matrix))
    return sympy.Add(*(parity(order) * prod(map(matrix.item, places, order)) for order in permutations(places)))
