"""The smallest basis that spans what symmetry allows at given momenta, and its transverse part."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import product, takewhile

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.symmetry.decomposition import Decomposition
from hpclat.symmetry.kinematics import Kinematics
from hpclat.symmetry.legs import Legs
from hpclat.symmetry.momenta import axis_classes
from hpclat.symmetry.polynomials import in_units
from hpclat.symmetry.span import PRECISION, exact_span, exactly_independent, numerical_span
from hpclat.symmetry.structures import INDICES, PATTERNS, Powers, Structure, monomials


def complete_basis(
    correlator: str | Legs, shape: Sequence[int], p: ArrayLike, q: ArrayLike | None = None, *, transverse: bool = False
) -> Decomposition:
    """The complete basis of "gluon", "ghost-gluon" or "three-gluon" at integer momenta, or its transverse part."""
    kinematics = Kinematics(correlator, shape, p, q)
    return transverse_decomposition(kinematics) if transverse else complete_decomposition(kinematics)


def complete_decomposition(kinematics: Kinematics) -> Decomposition:
    structures, rows, factors = complete_structures(kinematics)
    tensors = (rows.astype(float) * factors[:, None]).reshape(-1, *kinematics.tensor_shape)
    return Decomposition.of([structure.name for structure in structures], tensors, exact_span(rows), 0.0, factors)


def transverse_decomposition(kinematics: Kinematics) -> Decomposition:
    """The complete basis's structures, projected transverse to each gluon's p̂, as far as they stay independent."""
    structures, exact_rows, factors = complete_structures(kinematics)
    # Structures that only the difference between p̂ and p keeps apart would have huge, cancelling form factors.
    # So those come first that stay independent when projected with p itself, which is decided exactly.
    gluons, _ = in_units(kinematics.gluon_momenta, kinematics.shape)
    projectors = [np.eye(len(k), dtype=object) * (k @ k or 1) - np.outer(k, k) for k in gluons]
    preferred = exactly_independent(exact_rows @ reduce(np.kron, projectors))
    order = preferred + [j for j in range(len(structures)) if j not in preferred]
    rows = exact_rows.astype(float) * factors[:, None]
    projected, sizes = rows @ kinematics.allowed, np.linalg.norm(rows, axis=1)
    independent = numerical_span(projected[order], sizes[order]).kept
    if len(independent) < kinematics.transverse_count:
        raise InputError(f"the transverse structures at these momenta differ by less than {PRECISION:g} of their size")
    chosen = sorted(order[k] for k in independent[: kinematics.transverse_count])
    names = [f"T[{structures[j].name}]" for j in chosen]
    span = numerical_span(projected[chosen], sizes[chosen])
    return Decomposition.of(names, projected[chosen].reshape(-1, *kinematics.tensor_shape), span, PRECISION)


def complete_structures(kinematics: Kinematics) -> tuple[list[Structure], NDArray, NDArray]:
    """The first structures whose symmetric parts are independent; those parts as integer rows; each row's factor."""
    integers, unit = in_units(kinematics.momenta, kinematics.shape)
    total, count = kinematics.symmetry_sum
    structures = candidates(kinematics, integers)
    rows = np.array([structure(*integers).ravel() for structure in structures], dtype=object).reshape(-1, len(total))
    if count > 1:
        rows = rows @ total
    kept = exactly_independent(rows)
    assert len(kept) == kinematics.structure_count
    return [structures[j] for j in kept], rows[kept], np.array([unit ** structures[j].degree / count for j in kept])


def candidates(kinematics: Kinematics, integers: NDArray) -> list[Structure]:
    """In order of precedence, every structure none of whose monomials is a sum of earlier ones."""
    classes = [tuple(axes) for axes in axis_classes(kinematics.shape)]
    useful = {
        (axes, parity): independent_monomials(tuple(map(tuple, integers[:, list(axes)])), parity)
        for axes in classes
        for parity in (0, 1)
    }
    structures = []
    for pattern in PATTERNS[kinematics.rank]:
        parities = [pattern.count(index) % 2 for index in INDICES if index in pattern]
        for chosen in product(classes, repeat=len(parities)):
            for powers in product(*(useful[key] for key in zip(chosen, parities, strict=True))):
                structures.append(Structure(pattern, powers, chosen if len(classes) > 1 else None))
    return sorted(structures, key=lambda structure: structure.precedence)


@lru_cache(maxsize=4096)
def independent_monomials(momenta: tuple[tuple[int, ...], ...], parity: int) -> list[Powers]:
    """The first monomials of a parity that are independent as functions of the axis."""
    p, q = np.array([*momenta, momenta[0]][:2], dtype=object)
    # Degree 2n − 1 is enough to tell n axes apart, by interpolation.
    powers = list(takewhile(lambda rs: sum(rs) < 2 * len(p), monomials(parity, len(momenta))))
    return [powers[j] for j in exactly_independent(np.array([p**r * q**s for r, s in powers]))]
