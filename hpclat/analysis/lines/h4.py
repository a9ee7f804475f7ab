"""H4 extrapolation: the hypercubic invariants beyond p² are fitted away, in a window of p² about each momentum."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.analysis.lines.line import Line
from hpclat.errors import InputError, Undefined
from hpclat.groups import DEFAULT_GROUP
from hpclat.statistics.covariance import Covariance, blocked_covariance_of
from hpclat.statistics.curve import Curve
from hpclat.statistics.gamma_method import RESOLVED
from hpclat.statistics.goodness import Goodness, goodness
from hpclat.symmetry.momenta import angles, checked_shape, hatted, invariant, orbit_count, orbit_representatives
from hpclat.symmetry.paper import named_basis
from hpclat.theory import Theory, checked_action

WINDOW = 0.3
HIGHEST_P2 = np.pi**2  # beyond it no momentum lies on an axis, and the fit has little to hold on to
SPARE_POINTS = 1  # orbits that a window must have beyond the fit's parameters
LONGEST_EXTENT, MOST_ORBITS = 512, 500_000  # of a tree-level test that is asked for
ROUNDING = 1e-9

VARIATIONS = "H4: with curvature in p²", "H4: with terms of order a⁶"
CHANCE = 1e-3  # a misfit with a higher p-value may be noise
WORST_MISS, WORST_CHANGE = 0.01, 0.03
BAD = f"the H4 fit is bad: it misses its orbits by more than {WORST_MISS:.0%} of the result"
UNSTABLE = f"the H4 fit is unstable: other terms change it by more than {WORST_CHANGE:.0%}"


class Window(NamedTuple):
    """The fit about one p², as the orbits' weights in its result and in that of each variation."""

    weights: NDArray | Undefined
    varied: Sequence[NDArray | Undefined]
    goodness: Goodness
    doubt: str


def h4_extrapolate(line: Line, curve: Curve, *, window: float = WINDOW, p2_max: float = HIGHEST_P2) -> Curve:
    """A quantity on a propagator's line "all", at p^[4] = p^[6] = 0. It should vary slowly with p², as p² D does.

    `curve` runs along `line`. The orbits within the fraction `window` of each p² up to `p2_max` are fitted. The result
    has each fit's χ² in its table, a `systematic` error, and `doubts` where a fit is bad.
    """
    if line.momenta.shape[1] != 1 or len(curve) != len(line.momenta):
        raise InputError("H4 extrapolation takes a propagator's line and a curve along that line")
    return extrapolate(angles(line.momenta[:, 0], line.shape), curve, window, p2_max)


def h4_test(line: Line, *, window: float = WINDOW, p2_max: float = HIGHEST_P2) -> dict[str, tuple[Curve, Curve]]:
    """Return p²D or p²G along a propagator's `line`, each before and after extrapolation, by name.

    A tensor also has F/G and E/(−p²F), which are 1 in the continuum. `window` and `p2_max` are those of the fits.
    """
    symbol = line.source.derived.propagator
    if not symbol:
        raise InputError(f"the H4 test is for the gluon's and the ghost's propagator, not the {line.correlator}")
    form_factors = [line.form_factor(name) for name in "EFG"] if line.bases else []
    return ratios(angles(line.momenta[:, 0], line.shape), symbol, line.propagator(), form_factors, window, p2_max)


def h4_tree_level(
    shape: Sequence[int], *, window: float = WINDOW, p2_max: float = HIGHEST_P2, action: str = "wilson"
) -> dict[str, tuple[Curve, Curve]]:
    """Return what `h4_test` gives for the free gluon of an `action`, on a lattice of that `shape`.

    All three should come out as 1. `window` and `p2_max` are those of `h4_extrapolate`.
    """
    return tree_level_ratios(tree_level_shape(shape), window, p2_max, checked_action(action))


def tree_level_shape(shape: Sequence[int]) -> tuple[int, ...]:
    shape = checked_shape(shape)
    if max(shape) > LONGEST_EXTENT or orbit_count(shape) > MOST_ORBITS:
        raise InputError(
            f"the lattice {list(shape)} is too large for the tree-level test, which takes extents up to "
            f"{LONGEST_EXTENT} and up to {MOST_ORBITS} orbits of momenta"
        )
    return shape


def tree_level_ratios(
    shape: tuple[int, ...], window: float = WINDOW, p2_max: float = HIGHEST_P2, action: str | None = None
) -> dict[str, tuple[Curve, Curve]]:
    require_limits(window, p2_max)
    n = orbit_representatives(shape)[1:]
    n = n[invariant(angles(n, shape), 2) <= (1 + window) * p2_max]
    p, basis = angles(n, shape), named_basis("gluon", "lattice", len(shape))
    free = Theory(DEFAULT_GROUP, shape, action=action).free_gluon(hatted(n, shape))
    x, propagator = np.sqrt(invariant(p, 2)), np.trace(free, axis1=1, axis2=2) / (len(shape) - 1)
    found = [basis.at(shape, momentum).form_factors(tensor) for momentum, tensor in zip(n, free, strict=True)]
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
    usable = np.isfinite(curve.values) & (p2 > 0) & (p2 <= (1 + window) * p2_max * (1 + ROUNDING))
    p, p2, curve = p[usable], p2[usable], curve[usable]
    data = curve.values, blocked_covariance_of(curve.points)
    x, y = (invariant(p, power) / p2 for power in (4, 6))
    fits = [
        fit_in_window(np.abs(p2 - each) <= window * each * (1 + ROUNDING), p2 / each - 1, x / each, y / each**2, *data)
        for each in targets
    ]
    found = curve.linear(
        np.sqrt(targets),
        [fit.weights for fit in fits],
        varied={name: [fit.varied[j] for fit in fits] for j, name in enumerate(VARIATIONS)},
        doubts=[fit.doubt for fit in fits],
    )
    found.about = {name: np.array([getattr(fit.goodness, name) for fit in fits]) for name in Goodness._fields}
    return found


def fit_in_window(near: NDArray, t: NDArray, x: NDArray, y: NDArray, values: NDArray, covariance: Covariance) -> Window:
    """To the orbits that are `near`, in 1, t, x, x² and y. These are p², p^[4]/p² and p^[6]/p² about the target."""
    terms = [np.ones(len(t)), t, x, x**2, y]
    if (weights := intercept(near, terms)) is None:
        none = Undefined("too few orbits lie in the window")
        return Window(none, [none] * len(VARIATIONS), Goodness(np.nan, 0, np.nan), "")
    design, own = np.transpose(terms)[near], values[near]
    residuals = own - design @ np.linalg.lstsq(design, own, rcond=None)[0]
    found = goodness(residuals, design, covariance._replace(factor=covariance.factor[near]))
    size, rounding = abs(weights @ values), ROUNDING * np.abs(own).max()

    doubt, varied = "", []
    for further in [t**2, t * x], [x**3, x * y]:
        other = intercept(near, terms + further)
        change = (intercept(near, terms[:-1]) if other is None else other) - weights
        shift, noise = abs(change @ values), np.linalg.norm(change @ covariance.factor) + rounding
        # Further terms amplify the noise, whose share of the shift is no error of the method.
        varied.append(weights + change * (np.sqrt(1 - (noise / shift) ** 2) if shift > noise else 0))
        doubt = UNSTABLE if shift > WORST_CHANGE * size + RESOLVED * noise else doubt
    # Precise data fail any χ² test, so a fit is bad only if what it misses is also large enough to matter.
    if not found.p_value > CHANCE and np.sqrt(residuals @ residuals / found.dof) > WORST_MISS * size + rounding:
        doubt = BAD
    return Window(weights, varied, found, doubt)


def intercept(near: NDArray, terms: list[NDArray]) -> Any:
    """The weights of all orbits in the first term's coefficient, or None if those that are near do not fix it."""
    design = np.transpose(terms)[near]
    if len(design) < len(terms) + SPARE_POINTS or np.linalg.matrix_rank(design, ROUNDING) < len(terms):
        return None
    weights = np.zeros(len(near))
    weights[near] = np.linalg.pinv(design)[0]
    return weights


def require_limits(window: float, p2_max: float) -> None:
    if not 0 < window < 1:
        raise InputError(f"the window is a fraction of p² between 0 and 1, not {window}")
    if not p2_max > 0:
        raise InputError(f"p2_max must be positive, not {p2_max}")
