"""A basis as functions of the momenta: the one mechanism behind the paper's bases and a user's own."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Self

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray
from sympy.polys.polyerrors import BasePolynomialError

from hpclat.errors import InputError, Undefined
from hpclat.symmetry.decomposition import Decomposition
from hpclat.symmetry.dirac import PRODUCTS
from hpclat.symmetry.formulas import hatted_symbols, symbols
from hpclat.symmetry.legs import MOMENTA
from hpclat.symmetry.momenta import angles, checked_momentum, checked_shape, hatted, in_units
from hpclat.symmetry.span import PRECISION, exact_span, numerical_span
from hpclat.symmetry.structures import Structure

Term = tuple[sympy.QQ.dtype, tuple[int, ...]]  # a coefficient, and the power of each component
LARGEST_EXTENT = 10**15  # floats still hold each half-integer
# A step in n that leaves every special momentum, to see how large a structure is where it does not vanish.
DETOUR = np.sqrt([[2, 3, 5, 7], [11, 13, 17, 19], [23, 29, 31, 37], [41, 43, 47, 53], [59, 61, 67, 71]]) / 10


@dataclass(frozen=True, eq=False)
class Basis:
    """Each form factor's name, with its structure as a function of the momenta p, q, …: arrays of d components."""

    structures: Mapping[str, Callable[..., ArrayLike]]
    hat: bool = False

    def hatted(self) -> Self:
        """The same basis with p̂ = 2 sin(p/2) in place of p."""
        return replace(self, hat=True)

    def at(
        self,
        shape: Sequence[int],
        p: ArrayLike,
        q: ArrayLike | None = None,
        r: ArrayLike | None = None,
        *more: ArrayLike,
    ) -> Decomposition:
        """The decomposition at momenta given as n."""
        shape = checked_shape(shape, LARGEST_EXTENT)
        given = [p, *(momentum for momentum in (q, r, *more) if momentum is not None)]
        if len(given) > len(MOMENTA) or (q is None and r is not None):
            raise InputError(f"a basis takes at most the momenta {', '.join(MOMENTA)}, with none left out")
        n = np.array([checked_momentum(momentum, shape, real=True) for momentum in given])
        names, tensors = list(self.structures), self.evaluate(n, shape)
        if (n % 1).any() and len(PRODUCTS) not in tensors.shape[1:]:
            raise InputError(f"a basis with no Dirac axis takes momenta of integers, not {n.tolist()}")
        rows = tensors.reshape(len(names), -1)
        formula = partial(self.formula, n, shape)
        if exact := self.exact_rows(n, shape, rows):
            return Decomposition.of(names, tensors, exact_span(exact[0]), 0.0, formula, exact[1])
        nearby = self.evaluate(n + DETOUR[: len(n), : len(shape)], shape).reshape(rows.shape)
        sizes = np.fmax(np.linalg.norm(rows, axis=1), np.linalg.norm(nearby, axis=1))
        singular = [name for name, row in zip(names, rows, strict=True) if not np.isfinite(row).all()]
        span = numerical_span(np.where(np.isfinite(rows).all(axis=1, keepdims=True), rows, 0), sizes)
        decomposition = Decomposition.of(names, tensors, span, PRECISION, formula)
        for name in singular:
            decomposition.projectors[name] = Undefined(f"the structure of {name} is not finite at these momenta")
        return decomposition

    def evaluate(self, n: NDArray, shape: tuple[int, ...]) -> NDArray[np.float64]:
        momenta = hatted(n, shape) if self.hat else angles(n, shape)
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                tensors = [np.asarray(function(*momenta.copy())) for function in self.structures.values()]
        except TypeError as error:
            raise InputError(
                f"a structure could not be called with {' and '.join(MOMENTA[: len(n)])}: {error}"
            ) from error
        shapes = {tensor.shape for tensor in tensors}
        is_tensor = len(shapes) == 1 and set(tensors[0].shape) <= {len(shape), len(PRODUCTS)}
        if not is_tensor or any(map(np.iscomplexobj, tensors)):
            raise InputError(
                f"a basis needs real structures of one rank with {len(shape)} entries along each axis, or 16 along a "
                f"Dirac axis, not of shapes {sorted(shapes)}"
            )
        return np.array(tensors, dtype=float)

    def formula(self, n: NDArray, shape: tuple[int, ...], name: str) -> NDArray:
        momenta = symbols(n, shape)
        try:
            tensor = np.asarray(self.structures[name](*(hatted_symbols(momenta) if self.hat else momenta)))
        except (TypeError, AttributeError, ValueError) as error:
            raise InputError(
                f"the structure of {name} has no formula, since it does not take symbols: {error}"
            ) from error
        return np.array([sympy.nsimplify(x, rational=True) for x in tensor.flat], dtype=object)

    def exact_rows(self, n: NDArray, shape: tuple[int, ...], rows: NDArray) -> tuple[NDArray, NDArray] | None:
        """The structures as exact numbers times a factor each, if all are polynomials."""
        if self.hat:
            return None
        integers, unit = in_units(n, shape)
        found = [exact_values(function, integers, unit) for function in self.structures.values()]
        polynomials = [pair for pair in found if pair is not None]
        if len(polynomials) < len(found):
            return None
        values, factors = map(np.array, zip(*polynomials, strict=True))
        # A function that branches on the momenta shows symbols only one of its branches.
        deviation = np.abs(values.astype(float) * factors[:, None] - rows).max(axis=1)
        agrees = deviation <= PRECISION * np.maximum(np.abs(rows).max(axis=1), factors)
        return (values, factors) if agrees.all() else None


def exact_values(function: Callable, integers: NDArray, unit: float) -> tuple[NDArray, float] | None:
    """A structure's flattened entries as exact numbers and a common factor, or None if it is no polynomial."""
    if isinstance(function, Structure):
        return function(*integers).ravel(), unit**function.degree
    if (polynomial := expand(function, *integers.shape)) is None:
        return None
    return polynomial.values(integers.ravel().tolist(), unit), unit**polynomial.lowest_degree


@dataclass(frozen=True)
class Polynomial:
    """A structure whose values are exact at lattice momenta, which are whole multiples of one unit."""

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
    variables = sympy.symbols(f"x:{momenta * d}")
    try:
        entries = np.asarray(function(*np.array(variables).reshape(momenta, d)), dtype=object).ravel()
        expanded = [sympy.Poly(sympy.nsimplify(x, rational=True), *variables, domain=sympy.QQ) for x in entries]
    except (TypeError, AttributeError, ValueError, BasePolynomialError):
        return None
    terms = [[(factor, powers) for powers, factor in x.as_dict(native=True).items()] for x in expanded]
    return Polynomial(terms, min((sum(powers) for entry in terms for _, powers in entry), default=0))
