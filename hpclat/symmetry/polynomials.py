"""Exact values of polynomial structures at lattice momenta, which are whole multiples of one unit.

That is 2π / lcm(N), or half as much for antiperiodic quarks.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy.polys.polyerrors import BasePolynomialError

from hpclat.symmetry.structures import Structure

Term = tuple[sympy.QQ.dtype, tuple[int, ...]]  # a coefficient, and the power of each component


def in_units(n: NDArray, shape: Sequence[int]) -> tuple[NDArray, float]:
    """Momenta as Python integers, which cannot overflow, and their unit."""
    period = math.lcm(*shape)
    parts = 2 if (n % 1).any() else 1
    steps = np.array([period // extent for extent in shape], dtype=object)
    return (parts * n).astype(np.int64).astype(object) * steps, math.tau / (parts * period)


def exact_values(function: Callable, integers: NDArray, unit: float) -> tuple[NDArray, float] | None:
    """A structure's flattened entries as exact numbers and a common factor, or None if it is no polynomial."""
    if isinstance(function, Structure):
        return function(*integers).ravel(), unit**function.degree
    if (polynomial := expand(function, *integers.shape)) is None:
        return None
    return polynomial.values(integers.ravel().tolist(), unit), unit**polynomial.lowest_degree


@dataclass(frozen=True)
class Polynomial:
    entries: list[list[Term]]
    lowest_degree: int

    def values(self, integers: list[int], unit: float) -> NDArray:
        # Only a sum of unequal degrees keeps powers of the unit. Its 53 bits then stand in for the transcendental π.
        ratio = sympy.QQ(*unit.as_integer_ratio())

        def value(coefficient: sympy.QQ.dtype, powers: tuple[int, ...]) -> sympy.QQ.dtype:
            return coefficient * math.prod(map(pow, integers, powers)) * ratio ** (sum(powers) - self.lowest_degree)

        return np.array([sum(value(*term) for term in terms) for terms in self.entries], dtype=object)


@lru_cache(maxsize=1024)
def expand(function: Callable, momenta: int, d: int) -> Polynomial | None:
    """Recognise a polynomial with rational coefficients by calling the function on symbols."""
    symbols = sympy.symbols(f"x:{momenta * d}")
    try:
        entries = np.asarray(function(*np.array(symbols).reshape(momenta, d)), dtype=object).ravel()
        expanded = [sympy.Poly(sympy.nsimplify(x, rational=True), *symbols, domain=sympy.QQ) for x in entries]
    except (TypeError, AttributeError, ValueError, BasePolynomialError):
        return None
    terms = [[(factor, powers) for powers, factor in x.as_dict(native=True).items()] for x in expanded]
    return Polynomial(terms, min((sum(powers) for entry in terms for _, powers in entry), default=0))
