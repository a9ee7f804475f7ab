"""The smallest basis that spans what symmetry allows at given momenta, and its transverse part."""

from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import product

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.symmetry.decomposition import Decomposition, Formula
from hpclat.symmetry.dirac import PRODUCTS
from hpclat.symmetry.formulas import symbols, transverse_symbols
from hpclat.symmetry.kinematics import Kinematics, multiply_axes
from hpclat.symmetry.legs import Legs
from hpclat.symmetry.momenta import axis_classes, in_units
from hpclat.symmetry.span import PRECISION, Span, exact_projectors, independent_rows, numerical_span
from hpclat.symmetry.structures import INDICES, Powers, Structure, monomials, patterns


def complete_basis(
    correlator: str | Legs,
    shape: Sequence[int],
    p: ArrayLike,
    q: ArrayLike | None = None,
    r: ArrayLike | None = None,
    *more: ArrayLike,
    transverse: bool = False,
) -> Decomposition:
    """The complete basis of a correlator at momenta given as n, or its transverse part."""
    kinematics = Kinematics(correlator, shape, p, q, r, *more)
    return transverse_decomposition(kinematics) if transverse else complete_decomposition(kinematics)


def complete_decomposition(kinematics: Kinematics) -> Decomposition:
    structures, rows, factors = complete_structures(kinematics)
    tensors = (rows.astype(float) * factors[:, None]).reshape(len(rows), *kinematics.tensor_shape)
    span = Span(list(range(len(rows))), {}, *exact_projectors(rows))
    named = {structure.name: structure for structure in structures}
    return Decomposition.of(list(named), tensors, span, 0.0, formulas(kinematics, named, False), factors)


def transverse_decomposition(kinematics: Kinematics) -> Decomposition:
    """The complete basis's structures, projected transverse to each gluon's p̂, as far as they stay independent."""
    if "gluon" not in kinematics.legs.kinds:
        return complete_decomposition(kinematics)
    structures, exact_rows, factors = complete_structures(kinematics)
    # Structures that only the difference between p̂ and p keeps apart would have huge, cancelling form factors.
    # So those come first that stay independent when projected with p itself, which is decided exactly.
    gluons, _ = in_units(kinematics.gluon_momenta, kinematics.shape)
    projectors = [np.eye(len(k), dtype=object) * (k @ k or 1) - np.outer(k, k) for k in gluons]
    by_axis = kinematics.by_axis(projectors, np.eye(len(PRODUCTS), dtype=object))
    preferred = independent_rows(multiply_axes(exact_rows, by_axis))
    order = preferred + [j for j in range(len(structures)) if j not in preferred]
    rows = exact_rows.astype(float) * factors[:, None]
    projected, sizes = rows @ kinematics.allowed, np.linalg.norm(rows, axis=1)
    independent = numerical_span(projected[order], sizes[order]).kept
    if len(independent) < kinematics.transverse_count:
        raise InputError(f"the transverse structures at these momenta differ by less than {PRECISION:g} of their size")
    chosen = sorted(order[k] for k in independent[: kinematics.transverse_count])
    named = {f"T[{structures[j].name}]": structures[j] for j in chosen}
    span = numerical_span(projected[chosen], sizes[chosen])
    tensors = projected[chosen].reshape(-1, *kinematics.tensor_shape)
    return Decomposition.of(list(named), tensors, span, PRECISION, formulas(kinematics, named, True))


def formulas(kinematics: Kinematics, named: dict[str, Structure], transverse: bool) -> Formula:
    # Only the arguments are kept: an analysis holds thousands of bases, and a Kinematics has large matrices.
    return partial(formula, (kinematics.legs, kinematics.shape, *kinematics.momenta), named, transverse)


def formula(point: tuple, named: dict[str, Structure], transverse: bool, name: str) -> NDArray:
    kinematics = Kinematics(*point)
    momenta, (total, count) = symbols(kinematics.momenta, kinematics.shape), kinematics.symmetry_sum
    row = sparse_product(named[name](*momenta).ravel(), total) * sympy.Rational(1, count)
    if not transverse:
        return row
    gluons = np.vstack([momenta, -momenta.sum(axis=0)])[kinematics.legs.of_kind("gluon")]
    projectors = [
        transverse_symbols(k) if n.any() else np.eye(len(k), dtype=object)
        for k, n in zip(gluons, kinematics.gluon_momenta, strict=True)
    ]
    return multiply_axes(row[None], kinematics.by_axis(projectors, np.eye(len(PRODUCTS), dtype=object)))[0]


def complete_structures(kinematics: Kinematics) -> tuple[list[Structure], NDArray, NDArray]:
    """The first structures whose symmetric parts are independent; those parts as integer rows; each row's factor."""
    integers, unit = in_units(kinematics.momenta, kinematics.shape)
    total, count = kinematics.symmetry_sum
    structures = candidates(kinematics, integers)
    rows = [sparse_product(structure(*integers).ravel(), total) for structure in structures]
    summed = np.array(rows, dtype=object).reshape(-1, kinematics.size)
    kept = independent_rows(summed)
    assert len(kept) == kinematics.structure_count
    return [structures[j] for j in kept], summed[kept], np.array([unit ** structures[j].degree / count for j in kept])


def sparse_product(row: NDArray, matrix: NDArray) -> NDArray:
    """`row @ matrix` for exact numbers or symbols, on which even a product with 0 takes time."""
    result, filled = np.zeros_like(row), np.flatnonzero(row)
    columns = np.flatnonzero(matrix[filled].any(axis=0))
    result[columns] = row[filled] @ matrix[filled[:, None], columns]
    return result


def candidates(kinematics: Kinematics, integers: NDArray) -> list[Structure]:
    """In order of precedence, every structure none of whose monomials is a sum of earlier ones."""
    classes = list(map(tuple, axis_classes(kinematics.axis_kinds)))
    useful = {
        (axes, parity): independent_monomials(tuple(map(tuple, integers[:, list(axes)])), parity)
        for axes in classes
        for parity in (0, 1)
    }
    structures = []
    for pattern in patterns(kinematics.legs, len(kinematics.shape)):
        parities = [pattern.count(index) % 2 for index in INDICES if index in pattern]
        for chosen in product(classes, repeat=len(parities)):
            if all(chosen.count(axes) <= len(axes) for axes in classes):
                for powers in product(*(useful[key] for key in zip(chosen, parities, strict=True))):
                    structures.append(Structure(pattern, powers, chosen if len(classes) > 1 else None))
    return sorted(structures, key=lambda structure: structure.precedence)


@lru_cache(maxsize=4096)
def independent_monomials(momenta: tuple[tuple[int, ...], ...], parity: int) -> list[Powers]:
    """The first monomials of even (0) or odd (1) degree that are independent as functions of the axis."""
    by_axis = np.array(momenta, dtype=object).T
    # Degree 2n − 1 is enough to tell n axes apart, by interpolation.
    every = [powers for degree in range(parity, 2 * len(by_axis), 2) for powers in monomials(degree, len(momenta))]
    return [every[j] for j in independent_rows(np.array([(by_axis**powers).prod(axis=1) for powers in every]))]
