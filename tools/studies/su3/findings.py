"""The numbers that docs/su3-study.md may quote, in words."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from hpclat.analysis import Analysis, Curve, Limit
from hpclat.analysis.several.artefacts import Artefacts
from hpclat.correlators.triangle_bins import Planarity
from tools.studies.significance import autocorrelation


def of_the_analysis(analysis: Analysis) -> dict[str, Iterable[str]]:
    return {
        "The ensembles": of_the_ensembles(analysis),
        **{
            f"{name}, with μ = {analysis.mu:g} GeV" if each.mu else name: of_a_limit(analysis, each)
            for name, each in analysis.limits.items()
        },
        **{f"The fit {name}": str(each.fit).splitlines() for name, each in analysis.fits.items()},
        **{f"What the continuum lacks: {name}": of_artefacts(each) for name, each in analysis.artefacts.items()},
        "Warnings": analysis.warnings,
    }


def listed(curve: Curve) -> str:
    points = zip(curve.x, curve, np.isfinite(curve.values) & ~curve.noisy, strict=True)
    return ", ".join(f"{point if is_known else 'unknown'} at {x:.3g}" for x, point, is_known in points)


def of_the_ensembles(analysis: Analysis) -> Iterator[str]:
    for each in analysis.ensembles:
        D = analysis.curve("D", each.name)
        yield f"{each.name}: plaquette {each.plaquette}, a = {each.spacing} / GeV, D(0) = {D[0]} / GeV²"
        yield f"{each.name}: τ_int of D: {autocorrelation([each.curve('D')])}"
        yield from each.warnings


def of_a_limit(analysis: Analysis, limit: Limit) -> Iterator[str]:
    symbol = limit.quantity.symbol
    for each in analysis.ensembles:
        if symbol in each.curves:
            yield f"{each.name}: {listed(analysis.curve(symbol, each.name).at(limit.x))} GeV"
    yield f"at a = 0: {listed(limit)} GeV"
    yield f"its systematic errors: {', '.join(f'{error:.2g}' for error in limit.systematic)}"


def of_artefacts(found: Artefacts) -> Iterator[str]:
    for name, curve in found.on.items():
        yield f"{name}: {listed(curve)} GeV; their mean is {found.means[name][0]}"
    yield f"the power of a: {listed(found.powers)} GeV; that of the mean is {found.power[0]}"


def of_the_vertex(test: Planarity, estimates: Mapping[str, Curve]) -> Iterator[str]:
    yield f"equilateral over elongated: {listed(test.equilateral / test.elongated.against(test.equilateral.x))} GeV"
    yield f"their differences: χ² = {test.chi2:.1f} for {test.dof} bins, p = {test.p_value:.2g} {test.note}".strip()
    for name, curve in estimates.items():
        yield f"bare, {name}: {listed(curve)} GeV"
