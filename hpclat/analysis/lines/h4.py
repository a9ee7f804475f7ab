"""H4 extrapolation: the hypercubic invariants beyond p² are fitted away, in a window of p² about each momentum."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hpclat.analysis.lines.line import Line
from hpclat.errors import InputError, Undefined
from hpclat.statistics.curve import Curve, Value
from hpclat.statistics.gamma_method import weighted_sum
from hpclat.symmetry.kinematics import transverse_projector
from hpclat.symmetry.momenta import angles, checked_shape, hatted, invariant, orbit_count, orbit_representatives
from hpclat.symmetry.paper import named_basis

WINDOW = 0.3
HIGHEST_P2 = np.pi**2  # beyond it no momentum lies on an axis, and the fit has little to hold on to
SPARE_POINTS = 1  # orbits that a window must have beyond the fit's parameters
LONGEST_EXTENT, MOST_ORBITS = 512, 500_000  # of a tree-level test that is asked for


def h4_extrapolate(line: Line, curve: Curve, *, window: float = WINDOW, p2_max: float = HIGHEST_P2) -> Curve:
    """A quantity on a propagator's line "all", at p^[4] = p^[6] = 0. It should vary slowly with p², as p² D does."""
    if line.momenta.shape[1] != 1 or len(curve) != len(line.momenta):
        raise InputError("H4 extrapolation takes a propagator's line and a curve along that line")
    return extrapolate(angles(line.momenta[:, 0], line.shape), curve, window, p2_max)


def h4_test(line: Line, *, window: float = WINDOW, p2_max: float = HIGHEST_P2) -> dict[str, tuple[Curve, Curve]]:
    """p²D or p²G, and a tensor's F/G and E/(−p²F), which are 1 in the continuum: before and after extrapolation."""
    symbol = line.source.derived.propagator
    if not symbol:
        raise InputError(f"the H4 test is for the gluon's and the ghost's propagator, not the {line.correlator}")
    form_factors = [line.form_factor(name) for name in "EFG"] if line.bases else []
    return ratios(angles(line.momenta[:, 0], line.shape), symbol, line.propagator(), form_factors, window, p2_max)


def h4_tree_level(
    shape: Sequence[int], *, window: float = WINDOW, p2_max: float = HIGHEST_P2
) -> dict[str, tuple[Curve, Curve]]:
    """The same for D = 1/p̂², where all three should come out as 1."""
    return tree_level_ratios(tree_level_shape(shape), window, p2_max)


def tree_level_shape(shape: Sequence[int]) -> tuple[int, ...]:
    shape = checked_shape(shape)
    if max(shape) > LONGEST_EXTENT or orbit_count(shape) > MOST_ORBITS:
        raise InputError(
            f"the lattice {list(shape)} is too large for the tree-level test, which takes extents up to "
            f"{LONGEST_EXTENT} and up to {MOST_ORBITS} orbits of momenta"
        )
    return shape


def tree_level_ratios(
    shape: tuple[int, ...], window: float = WINDOW, p2_max: float = HIGHEST_P2
) -> dict[str, tuple[Curve, Curve]]:
    require_limits(window, p2_max)
    n = orbit_representatives(shape)[1:]
    n = n[invariant(angles(n, shape), 2) <= (1 + window) * p2_max]
    p, p_hat, basis = angles(n, shape), hatted(n, shape), named_basis("gluon", "lattice", len(shape))
    x, propagator = np.sqrt(invariant(p, 2)), 1 / invariant(p_hat, 2)
    found = [
        basis.at(shape, momentum).form_factors(transverse_projector(k) * value)
        for momentum, k, value in zip(n, p_hat, propagator, strict=True)
    ]
    form_factors = [Curve(x, [each[name] for each in found]) for name in "EFG"]
    return ratios(p, "D", Curve(x, propagator.tolist()), form_factors, window, p2_max)


def ratios(
    p: NDArray, symbol: str, propagator: Curve, form_factors: list[Curve], window: float, p2_max: float
) -> dict[str, tuple[Curve, Curve]]:
    p2 = invariant(p, 2)
    factors = p2, p2, -(p2**2), -(p2**2)
    before = [curve * factor for curve, factor in zip([propagator, *form_factors], factors, strict=False)]
    after = [extrapolate(p, curve, window, p2_max) for curve in before]
    found = {f"p2*{symbol}": (before[0], after[0])}
    if form_factors:
        found["F/G"] = before[2] / before[3], after[2] / after[3]
        found["E/(-p2*F)"] = before[1] / before[2], after[1] / after[2]
    return found


def extrapolate(p: NDArray, curve: Curve, window: float, p2_max: float) -> Curve:
    """Least squares with equal weights: linear in the data, and the same on them as on the tree-level test."""
    require_limits(window, p2_max)
    p2 = invariant(p, 2).round(12)
    targets = np.unique(p2[(p2 > 0) & (p2 <= p2_max)])
    usable = np.flatnonzero(np.isfinite(curve.values) & (p2 > 0))
    points: list[Value] = []
    for target in targets:
        near = usable[np.abs(p2[usable] - target) <= window * target * (1 + 1e-9)]
        x, y = (invariant(p[near], power) / p2[near] for power in (4, 6))
        design = np.stack([np.ones(len(near)), p2[near] / target - 1, x / target, (x / target) ** 2, y / target**2], 1)
        if len(near) < design.shape[1] + SPARE_POINTS or np.linalg.matrix_rank(design, 1e-9) < design.shape[1]:
            points.append(Undefined("too few orbits lie in the window"))
        else:
            points.append(weighted_sum(np.linalg.pinv(design)[0], [curve.points[j] for j in near]))
    return Curve(np.sqrt(targets), points)


def require_limits(window: float, p2_max: float) -> None:
    if not 0 < window < 1:
        raise InputError(f"the window is a fraction of p² between 0 and 1, not {window}")
    if not p2_max > 0:
        raise InputError(f"p2_max must be positive, not {p2_max}")
