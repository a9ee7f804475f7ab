"""The tables of the curves that papers show: after a cut, in GeV, and renormalised at a μ that they reach."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pyerrors import Obs

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.report.contents import Contents, headed
from hpclat.analysis.report.drawing import drawable
from hpclat.analysis.report.options import Options
from hpclat.errors import InputError
from hpclat.statistics.curve import Curve

FEWEST_MOMENTA = 3  # that make a curve
USUAL_MU = np.arange(4, 0, -0.5)  # GeV, in order of preference
HIGHEST_A_MU = 2  # |p̂| at the end of an axis


class Bare(NamedTuple):
    ensemble: Ensemble
    symbol: str
    keywords: dict[str, Any]  # of Ensemble.curve
    rows: pd.DataFrame

    @property
    def renormalisable(self) -> bool:
        return isinstance(self.ensemble.spacing, Obs) and not self.ensemble.curves[self.symbol].is_coupling

    def reaches(self, mu: float) -> bool:
        rows = self.rows.dropna(subset="value") if self.rows.value.count() else self.rows  # none has one without β
        x = rows.x[rows.x > 0] / self.ensemble.spacing.value
        return bool(x.min() <= mu <= x.max())


def curve_parts(contents: Contents, options: Options) -> Iterator[tuple[str, str, pd.DataFrame]]:
    found = [
        bare
        for ensemble in contents.ensembles.values()
        for symbol in dressings_first(ensemble)
        if (bare := bare_curve(contents, ensemble, symbol, options))
    ]
    contents.mu = options.mu or usual_mu([each for each in found if each.renormalisable])
    for bare in found:
        yield from versions(contents, bare, options)
    for ensemble in dict.fromkeys(each.ensemble for each in found if is_binned(each.rows)):
        yield from planarity_parts(ensemble)
    if options.mu and not any(each.renormalisable for each in found):
        logging.getLogger("hpclat").warning(f"μ = {options.mu:g} GeV is not used: there is no curve with a scale")


def dressings_first(ensemble: Ensemble) -> list[str]:
    """Its curves by correlator."""
    symbols = [
        symbol
        for each in ensemble.measured.values()
        for symbol in (each.derived.dressing, *(quantity.symbol for quantity in each.derived.quantities))
    ]
    return sorted(ensemble.curves, key=symbols.index)


def is_binned(rows: pd.DataFrame) -> bool:
    return "triangles" in rows


def bare_curve(contents: Contents, ensemble: Ensemble, symbol: str, options: Options) -> Bare | None:
    """Unless a cut was asked for, one that leaves no curve is given up."""
    quantity = contents.curves[symbol] = ensemble.curves[symbol]

    def after(cut: str) -> Bare:
        keywords: dict[str, Any] = {"cut": cut, "radius": options.radius, "angle": options.angle}
        return Bare(ensemble, symbol, keywords, ensemble.curve(symbol, **keywords).table())

    cut, bare, reason = options.cut or "cylinder", None, ""
    try:
        bare = after(cut)
    except InputError as error:
        reason = str(error)
    kept = len(bare.rows) if bare else 0
    if kept < FEWEST_MOMENTA and cut in ("cylinder", "cone"):
        with suppress(InputError):
            if len((whole := after("none")).rows) > kept:
                few = f"the {cut} cut keeps {kept} of its {len(whole.rows)} momenta"
                verdict = "is shown without a cut" if not options.cut else "is short" if kept else "is left out"
                contents.omit(ensemble, quantity, f'{verdict}: {few}. Widen it with --cut-radius, or measure "all"')
                return bare if options.cut else whole
    if not bare:
        contents.omit(ensemble, quantity, f"is left out: {reason}")
    return bare


def usual_mu(curves: Sequence[Bare]) -> float | None:
    """The highest round value within reach, lowered by at most half if more curves reach it then."""
    reached = {float(mu): count for mu in USUAL_MU if (count := sum(each.reaches(mu) for each in curves))}
    coarsest = max((each.ensemble.spacing.value for each in curves), default=0)
    sound = [mu for mu in reached if mu * coarsest <= HIGHEST_A_MU] or list(reached)[-1:]
    return max((mu for mu in sound if 2 * mu >= sound[0]), key=reached.__getitem__, default=None)


def versions(contents: Contents, bare: Bare, options: Options) -> Iterator[tuple[str, str, pd.DataFrame]]:
    ensemble, symbol, quantity = bare.ensemble, bare.symbol, bare.ensemble.curves[bare.symbol]
    found: dict[str, tuple[pd.DataFrame, float]] = {symbol: (bare.rows, np.nan)}
    if quantity.dimension and isinstance(ensemble.spacing, Obs):
        found[f"{symbol}_GeV"] = ensemble.curve(symbol, units="GeV", **bare.keywords).table(), np.nan
    if bare.renormalisable and not contents.mu:
        contents.omit(ensemble, quantity, "stays bare: it reaches no usual μ. Choose one with --mu")
    elif bare.renormalisable and contents.mu:
        try:
            rows = ensemble.curve(symbol, units="GeV", mu=contents.mu, **bare.keywords).table()
            found[f"{symbol}_MOM"] = rows, contents.mu
            reason = "" if len(drawable(rows)) else f"its value at μ = {contents.mu:g} GeV is not resolved from zero"
        except InputError as error:
            reason = f"{error}. Choose another with --mu"
        if reason:
            contents.omit(ensemble, quantity, f"stays bare: {reason}")
        if reason and options.mu:
            logging.getLogger("hpclat").warning(f"{ensemble.name}: {symbol} stays bare: {reason}")
    for name, (rows, mu) in found.items():
        unit = "" if not quantity.dimension else "lattice" if name == symbol else f"GeV^{quantity.dimension}"
        cut = {} if is_binned(rows) else {"cut": bare.keywords["cut"]}
        labelled = headed(against_momentum(ensemble, rows.assign(x=bare.rows.x)), quantity=name, **cut, mu_GeV=mu)
        yield ensemble.name, "triangles" if is_binned(rows) else "curves", labelled.assign(unit=unit)


def planarity_parts(ensemble: Ensemble) -> Iterator[tuple[str, str, pd.DataFrame]]:
    try:
        test = ensemble.planarity_test()._asdict()
    except InputError:
        test = {"chi2": np.nan, "dof": 0, "p_value": np.nan, "note": "no s² has triangles of two shapes"}
    for name in [name for name, each in test.items() if isinstance(each, Curve)]:
        rows = against_momentum(ensemble, test.pop(name).table())
        yield ensemble.name, "triangles", headed(rows, quantity=f"g3_{name}", mu_GeV=np.nan).assign(unit="")
    yield ensemble.name, "planarity", pd.DataFrame([test])


def against_momentum(ensemble: Ensemble, rows: pd.DataFrame) -> pd.DataFrame:
    if is_binned(rows):
        rows = rows.assign(s2_GeV2=rows.s2 / ensemble.spacing.value**2)
    return headed(rows.drop(columns="x"), x_hat=rows.x, x_hat_GeV=rows.x / ensemble.spacing.value)
