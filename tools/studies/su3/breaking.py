"""The structures that the continuum lacks, at two spacings.

R − 1 of the continuum's basis is the paper's measure of them, and b² is what remains once p̂ has replaced p. The two
boxes have the same size, so the same whole numbers n are the same momenta in GeV.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.analysis import Curve, Ensemble, Line
from hpclat.analysis.report.drawing import drawable
from hpclat.statistics.curve import Value
from tools.studies.paper.gluon import f_over_g
from tools.studies.sheet import Sheet, title
from tools.studies.su3.averages import in_bins, orbit_sizes, orbits_within

# The bins, in s² over (2π/L)². A propagator's s² is its p².
EDGES = {
    "gluon": (2.5, 8.5, 18.5, 30.5, 44.5, 60.5),  # the lowest diagonal mode is looked at by itself
    "vertex": (1.5, 8.5, 18.5, 30.5, 44.5),
    "three_gluon": (1.5, 5.5, 8.5, 14.5),
}
TITLES = {"gluon": "gluon propagator", "vertex": "ghost-gluon vertex", "three_gluon": "three-gluon vertex"}


class Measure(NamedTuple):
    label: str
    of: Callable[[Line], Curve]
    power: int  # of the spacing, for an effect of order a² in the tensor
    correlators: tuple[str, ...]


MEASURES = {
    "100 (R − 1)": Measure(
        r"$100\,(R - 1)$", lambda line: (line.reconstruction_ratio("continuum") - 1) * 100, 2, ("gluon", "vertex")
    ),
    "10⁴ b²": Measure(r"$10^4\,b^2$", lambda line: line.quantity("b2") * 1e4, 4, tuple(TITLES)),
}


def squares(momenta: NDArray[np.int64]) -> NDArray[np.float64]:
    return ((momenta**2).sum(axis=(1, 2)) + (momenta.sum(axis=1) ** 2).sum(axis=1)) / 2


def shared_momenta(coarse: Ensemble, correlator: str) -> NDArray[np.int64]:
    """As [point, leg, axis]: those inside the coarse lattice's zone, where they have the fine one's symmetries."""
    if correlator == "gluon":
        n = orbits_within(int(EDGES[correlator][-1]), coarse.shape)[:, np.newaxis]
    else:
        n = np.concatenate([coarse.line(correlator, label).momenta for label in coarse.labels(correlator)])
        n = n[n.sum(axis=1).any(axis=1)]  # no soft gluons
    longest = np.maximum(np.abs(n).max(axis=(1, 2)), np.abs(n.sum(axis=1)).max(axis=1))
    return n[(2 * longest < coarse.shape[0]) & (squares(n) < EDGES[correlator][-1])]


@cache
def binned(measure: Measure, correlator: str, ensemble: Ensemble, coarse: Ensemble) -> Curve:
    """Against s in GeV: the mean over those momenta, and their images, at which symmetry does not make it zero."""
    n = shared_momenta(coarse, correlator)
    found = measure.of(ensemble.line(correlator, *n.swapaxes(0, 1).tolist()))
    s = np.sqrt(squares(n)) * 2 * np.pi / (ensemble.shape[0] * ensemble.spacing.value)
    weights = orbit_sizes(n, ensemble.shape) * (found.errors > 0)
    return in_bins(Curve(s, list(found)), squares(n), EDGES[correlator], weights)


def diagonal(ensemble: Ensemble) -> Line:
    return ensemble.line("gluon", [[m, 0, 0, m] for m in (1, 2, 3)])


def two_spacings(coarse: Ensemble, fine: Ensemble, large: Ensemble) -> Sheet:
    sheet, finer = Sheet(6, "The structures that the continuum lacks"), coarse.shape[0] / fine.shape[0]

    def draw(measure: Measure) -> None:
        for correlator in measure.correlators:
            curves = {title(each): binned(measure, correlator, each, coarse) for each in (coarse, fine)}
            scaled = {rf"${coarse.shape[0]}^4$, scaled as $a^2$": curves[title(coarse)] * finer**measure.power}
            x = "$|p|$ [GeV]" if correlator == "gluon" else "$s$ [GeV]"
            sheet.panel(TITLES[correlator], scaled | curves, x, measure.label, level=0)

    ratio, b2 = MEASURES.values()
    draw(ratio)
    ratios = {title(each): Curve([1, 2, 3], list(f_over_g(diagonal(each)))) for each in (large, coarse, fine)}
    sheet.panel("gluon propagator at (m, 0, 0, m)", ratios, "$m$", "$F/G$", level=1, dodge=True).set_xticks([1, 2, 3])
    draw(b2)
    return sheet


def of_the_spacings(coarse: Ensemble, fine: Ensemble) -> Iterator[str]:
    for name, measure in MEASURES.items():
        yield f"{name}: an effect of order a² has the ratio {(fine.shape[0] / coarse.shape[0]) ** measure.power:.2f}"
        for correlator in measure.correlators:
            first, second = (binned(measure, correlator, each, coarse) for each in (coarse, fine))
            for s, *pair in zip(second.x, first, second, strict=True):
                yield f"  {TITLES[correlator]}, s = {s:.2f} GeV: {compared(*pair)}"
            yield f"  {TITLES[correlator]}, the mean of these: {compared(first.mean(), second.mean())}"


def compared(first: Value, second: Value) -> str:
    ratio = Curve([0], [first]) / second
    return f"{first} and {second}, ratio {'not resolved' if drawable(ratio.table()).empty else ratio[0]}"


def of_the_diagonal(ensembles: Sequence[Ensemble]) -> Iterator[str]:
    for each in ensembles:
        yield f"{each.name}: F/G at (m, 0, 0, m) = {', '.join(map(str, f_over_g(diagonal(each))))}"
        yield f"{each.name}: 10⁴ b² there = {', '.join(map(str, diagonal(each).quantity('b2') * 1e4))}"
