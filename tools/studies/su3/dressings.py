"""The plaquette, the renormalised propagators and the Taylor coupling."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from hpclat.analysis import Curve, Ensemble
from hpclat.errors import Undefined
from hpclat.statistics.curve import Value
from tools.studies.sheet import Sheet, title
from tools.studies.significance import autocorrelation
from tools.studies.su3 import perturbative

P, S = r"$|\hat p|$ [GeV]", r"$\hat s$ [GeV]"
LABELS = {"Z": "$Z$", "D": "$D$ [GeV$^{-2}$]", "J": "$J$", "alpha_T": r"$\alpha_T$", "g3": "$g_3$"}
QUOTED = 0.83, 1.18, 1.65, 3.0, 4.0  # GeV; the first three lie close to momenta of the small box


@cache
def renormalised(ensemble: Ensemble, symbol: str, mu: float) -> Curve:
    return ensemble.curve(symbol, units="GeV", mu=mu)


def overlaid(ensembles: Sequence[Ensemble], symbols: Sequence[str], mu: float) -> Sheet:
    sheet = Sheet(len(symbols), f"{ensembles[0].group} in Landau gauge, renormalised at {mu:g} GeV")
    highest = min(renormalised(each, "Z", mu).x[-1] for each in ensembles)  # where the coarsest lattice ends
    for symbol in symbols:
        curves = {title(each): renormalised(each, symbol, mu) for each in ensembles}
        shown = {name: curve[curve.x <= highest] for name, curve in curves.items()}
        sheet.panel("", shown, S if symbol == "g3" else P, LABELS[symbol]).set_xlim(-0.02 * highest, 1.02 * highest)
    return sheet


def overview(ensembles: Sequence[Ensemble], mu: float) -> Sheet:
    return overlaid(ensembles, ["Z", "J", "g3"], mu)


def propagators(ensembles: Sequence[Ensemble], mu: float) -> Sheet:
    return overlaid(ensembles, ["Z", "D", "J", "alpha_T"], mu)


def interpolated(curve: Curve, x: float) -> Value:
    """Linearly, between the nearest points on either side."""
    above = int(np.searchsorted(curve.x, x))
    if not 0 < above < len(curve):
        return Undefined("outside the curve")
    ends = curve[above - 1 : above + 1]
    return (ends * (np.abs(ends.x[::-1] - x) / np.ptp(ends.x))).sum()


def continuum(pair: Sequence[Ensemble], values: Sequence[Value]) -> Value:
    """On the straight line in a² through two ensembles of one size."""
    a2 = np.array([each.shape[0] ** -2.0 for each in pair])
    return (Curve(a2, values) * (a2[::-1] / (a2[::-1] - a2))).sum()


def of_the_ensembles(ensembles: Sequence[Ensemble]) -> Iterator[str]:
    for each in ensembles:
        yield f"{each.name}: plaquette {each.plaquette}, a = {each.spacing} / GeV"
        yield f"{each.name}: τ_int of D: {autocorrelation([each.curve('D')])}"
        yield from each.warnings


def of_the_dressings(ensembles: Sequence[Ensemble], mu: float) -> Iterator[str]:
    for symbol in "Z", "J", "alpha_T":
        for p in sorted({mu, *QUOTED} if symbol == "alpha_T" else QUOTED):
            values = [interpolated(renormalised(each, symbol, mu), p) for each in ensembles]
            limit = continuum(ensembles[1:], values[1:])
            yield f"{symbol} at {p:g} GeV: {', '.join(map(str, values))}; at a = 0: {limit}"
    yield "alpha_T at four loops: " + ", ".join(f"{perturbative.alpha(p):.3f} at {p} GeV" for p in (2, 3, 4))
    for each in ensembles:
        yield f"{each.name}: D(0) = {renormalised(each, 'D', mu)[0]} / GeV²"
        for symbol in "Z", "J", "alpha_T":
            curve = renormalised(each, symbol, mu)
            peak = np.argmax(curve.values)
            yield f"{each.name}: the largest {symbol} is {curve[peak]}, at {curve.x[peak]:.2f} GeV"
