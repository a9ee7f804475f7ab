"""How large the structures are that the continuum lacks, and with which power of the spacing they shrink.

In boxes of one size the same whole numbers n are the same momenta in GeV. So the ensembles are compared at the very
same n, with no interpolation, and these are then averaged in bins.
"""

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.lines.line import Line
from hpclat.analysis.several import likeness
from hpclat.errors import InputError, Undefined
from hpclat.statistics.caveats import together
from hpclat.statistics.curve import Curve, joined, numbers
from hpclat.statistics.goodness import IMPLAUSIBLE
from hpclat.statistics.straight_line import straight_line
from hpclat.symmetry.group import orbit
from hpclat.symmetry.momenta import angles

BINS = 4


class Measure(NamedTuple):
    label: str  # for LaTeX and matplotlib, without the dollars
    of: Callable[[Line], Curve]
    degree: int  # it goes like this power of the structures' size


MEASURES = {
    "b2": Measure("b^2", lambda line: line.quantity("b2"), 2),
    "R-1": Measure("R - 1", lambda line: line.reconstruction_ratio("continuum") - 1, 1),
}


class Artefacts(NamedTuple):
    """A measure's mean in bins of s, in GeV, where s² is half the sum of all legs' squared momenta."""

    title: str  # of the correlator
    label: str  # of the measure
    on: dict[str, Curve]  # by ensemble, from the coarsest
    powers: Curve  # in each bin, the n with which the structures' size goes like a^n
    means: dict[str, Curve]  # of the bins, each a curve of one point
    power: Curve  # of those means


def artefacts(
    ensembles: Iterable[Ensemble] | Mapping[str, Ensemble],
    correlator: str,
    measure: str = "b2",
    *,
    edges: ArrayLike | None = None,
) -> Artefacts:
    """Compare the structures that the continuum lacks between `ensembles` of one box size and several spacings.

    `measure` is "b2", or "R-1" for the reconstruction ratio of the continuum's basis. It is averaged over the momenta
    of the `correlator` that all ensembles have, and over their images, unless symmetry makes it zero there.
    `edges` are those of the bins in GeV; by default four even ones span the momenta.
    """
    named = likeness.by_spacing(ensembles)
    listed = list(named.values())
    if measure not in MEASURES:
        raise InputError(f"there is no measure {reprlib.repr(measure)}; choose from {', '.join(MEASURES)}")
    if reason := likeness.box_doubt(listed) or shape_doubt(listed):
        raise InputError(f"the same momenta cannot be compared: {reason}")
    coarse = listed[0]
    n = shared_momenta(listed, correlator)
    s = scales(n, coarse)
    bins = np.linspace(s.min(), s.max(), BINS + 1) if edges is None else np.atleast_1d(numbers(edges))
    inside = (bins[0] <= s) & (s <= bins[-1]) if len(bins) > 1 and (np.diff(bins) >= 0).all() else s < 0
    if not inside.any():
        raise InputError(f"edges must ascend, and hold some of the momenta from {s.min():.3g} to {s.max():.3g} GeV")
    n, places = n[inside], np.searchsorted(bins[1:-1], s[inside], side="right")

    lines = [each.line(correlator, *n.swapaxes(0, 1).tolist()) for each in listed]
    curves = [MEASURES[measure].of(line) for line in lines]
    counts = np.array([len(orbit(each, coarse.shape)) for each in n]) * np.all([c.errors > 0 for c in curves], axis=0)
    if not counts.any():
        raise InputError(f"at these momenta symmetry leaves the {correlator} no structure that the continuum lacks")
    shares = np.array([counts * (places == place) for place in np.unique(places[counts > 0])])
    shares = shares / shares.sum(axis=1, keepdims=True)
    doubts = [together(likeness.differences(listed, "quark" in lines[0].legs.kinds))] * len(shares)
    on = {
        name: curve.linear(np.sqrt(shares @ scales(n, named[name]) ** 2), shares, doubts=doubts)
        for name, curve in zip(named, curves, strict=True)
    }
    even = np.full((1, len(shares)), 1 / len(shares))
    means = {name: curve.linear(even @ curve.x, even) for name, curve in on.items()}
    powers, power = (powers_of(listed, list(each.values())) / MEASURES[measure].degree for each in (on, means))
    return Artefacts(lines[0].title, MEASURES[measure].label, on, powers, means, power)


def shape_doubt(ensembles: Sequence[Ensemble]) -> str:
    ratios = {tuple(np.divide(each.shape, each.shape[0])) for each in ensembles}
    return "the lattices' extents have different ratios" if len(ratios) > 1 else ""


def scales(n: NDArray, ensemble: Ensemble) -> NDArray:
    """s in GeV, of momenta [point, leg, axis]. For a propagator it is |p|."""
    p = angles(n, ensemble.shape)
    return np.sqrt((np.sum(p**2, axis=(1, 2)) + np.sum(p.sum(axis=1) ** 2, axis=1)) / 2) / ensemble.spacing.value


def shared_momenta(ensembles: Sequence[Ensemble], correlator: str) -> NDArray:
    """Those inside the coarsest lattice's zone, where they have the same symmetries on all, and with no soft leg."""
    held = []
    for each in ensembles:
        lines = [each.line(correlator, label).momenta for label in each.labels(correlator)]
        held.append({point.astype(float).tobytes(): point for line in lines for point in line})
    found = []
    for key, point in held[0].items():
        legs = np.vstack([point, point.sum(axis=0)])
        if (
            all(key in each for each in held)
            and np.all(2 * np.abs(legs) < ensembles[0].shape)
            and legs.any(axis=1).all()
        ):
            found.append(point)
    if not found:
        raise InputError(f"the ensembles share no momentum of the {correlator} within the coarsest lattice's zone")
    return np.array(found)


def powers_of(ensembles: Sequence[Ensemble], curves: Sequence[Curve]) -> Curve:
    """In each bin, the slope of the logarithm against ln a."""
    spacings, found = [np.log(each) for each in likeness.spacings_of(ensembles)], []
    for j in range(len(curves[0])):
        values = joined([curve[[j]] for curve in curves])
        logarithms = np.log(values * np.sign(values.values[0]))
        if not np.isfinite(logarithms.values).all() or logarithms.noisy.any():
            found.append(Curve([0], [Undefined("it is not resolved from zero on every ensemble, or changes its sign")]))
            continue
        line, verdict = straight_line(spacings, logarithms, {})
        doubt = "no single power fits" if verdict.p_value < IMPLAUSIBLE else ""
        found.append(line.linear([0], [np.array([0.0, 1.0])], doubts=[doubt]))
    return joined(found).against(curves[-1].x)
