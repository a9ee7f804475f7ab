"""The limit of zero quark mass, from several κ: a fit in m_π² that keeps the correlations of all that enters it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.derived import Quantity
from hpclat.correlators.exhibits import Exhibit, Number, Plot, Remark, Series
from hpclat.correlators.quark_legs import is_forward
from hpclat.errors import InputError, Undefined
from hpclat.statistics.caveats import together
from hpclat.statistics.curve import Curve, joined
from hpclat.statistics.fit import Fit

BAND_POINTS = 30
WITH_POLE = ("Z_P", "Z_P_complete")
NO_SLOPE = "two masses fix only the constant and the pion's pole, so the term linear in the mass is left in"


class ChiralLimit(NamedTuple):
    """`curve` is the quantity at zero mass along a line. `fits` has the fit in (a m_π)² behind each of its points."""

    curve: Curve
    fits: list[Fit | None]
    has_pole: NDArray[np.bool_]  # where the fit is to the quantity's inverse, with the pion's pole


def chiral_limit(
    ensembles: Sequence[Any],
    symbol: str,
    p: Any,
    q: Any = None,
    *,
    correlator: str = "bilinears",
    masses: Sequence[Any] | None = None,
) -> ChiralLimit:
    """The quantity `symbol` of a quark `correlator` at zero mass, on the line that `p` and `q` name.

    The `ensembles` differ in κ alone. `masses` are their a m_π as observables, by default each `Ensemble.pion.mass`.
    The quantity is taken to be linear in m_π², except that 1/Z_P also has the pion's pole at q = −p.
    """
    lines = [each.line(correlator, p, q) for each in ensembles]
    return limit_along(lines, symbol, squared_masses(ensembles, masses))


def limit_along(lines: Sequence[Any], symbol: str, squares: Curve) -> ChiralLimit:
    line = lines[0]
    if any(not np.array_equal(each.momenta, line.momenta) for each in lines):
        raise InputError(f"the line {line.label} of the {line.correlator} has other momenta at another κ: name them")
    curves = [each.quantity(symbol) for each in lines]
    has_pole = is_forward(line.momenta, line.shape) & (symbol in WITH_POLE)
    limits, fits = [], list[Fit | None]()
    for j, pole in enumerate(has_pole):
        values = joined([curve[[j]] for curve in curves]).against(squares.x)
        if not np.isfinite(values.values).all() or values.noisy.any():
            limits.append(Curve([0], [Undefined(f"{symbol} is undefined or noise at some κ")]))
            fits.append(None)
            continue
        powers = [0, -1, 1][: len(values)] if pole else [0, 1]
        fits.append(fit := fitted(1 / values if pole else values, squares, powers))
        limit = Curve([0], fit.parameters[:1])
        limit.caveats = limit.caveats.adding(together([fit.doubt, NO_SLOPE if 1 not in powers else ""]))
        limits.append(1 / limit if pole else limit)
    chi2, dof = np.transpose([(fit.chi2, fit.dof) if fit else (np.nan, 0) for fit in fits])
    return ChiralLimit(joined(limits).against(line.x_hat, chi2=chi2, dof=dof.astype(int)), fits, has_pole)


def fitted(values: Curve, squares: Curve, powers: Sequence[int]) -> Fit:
    """Fit powers of m_π². A mass that fluctuates moves its point along the curve, which adds to the value's error."""

    def model(coefficients: NDArray, x: NDArray) -> NDArray:
        return np.power.outer(x, powers) @ coefficients

    guess = np.linalg.lstsq(np.power.outer(values.x, powers), values.values)[0]
    slopes = model(guess * powers, values.x) / values.x
    return (values - (squares - squares.values) * slopes).fit(model, guess)


def squared_masses(ensembles: Sequence[Any], masses: Sequence[Any] | None) -> Curve:
    """(a m_π)² of each ensemble, as a curve over its own values."""
    kappas = [fermion(each)["kappa"] for each in ensembles]
    if len(set(kappas)) < max(len(kappas), 2):
        raise InputError(f"the limit of zero mass needs two or more ensembles, each with another κ, not {kappas}")
    if len(set(map(family, ensembles))) > 1:
        names = "; ".join(each.name for each in ensembles)
        raise InputError(f"for the limit of zero mass the ensembles may differ in κ alone, but they are: {names}")
    if masses is None:
        if lacking := [each.name for each in ensembles if "pion" not in each.measured]:
            raise InputError(f"the limit of zero mass needs [pion] at each κ, and {lacking[0]} has none")
        masses = [each.pion.mass for each in ensembles]
    if len(masses) != len(ensembles):
        raise InputError(f"there are {len(ensembles)} ensembles, but {len(masses)} masses")
    found = joined([Curve([0], [1.0]) * mass for mass in masses])
    if not (found.values > 0).all() or len(set(found.values)) < len(found):
        raise InputError(f"the pion's masses must be positive and differ, but they are {found.values.tolist()}")
    return (found * found).against(found.values**2)


def fermion(ensemble: Any) -> dict[str, Any]:
    if "kappa" not in ensemble.choices:
        raise InputError(f"{ensemble.name} has no quarks")
    return dict(ensemble.choices)


def family(ensemble: Any) -> Hashable:
    """What ensembles share that differ in κ alone."""
    choices = tuple(fermion(ensemble).get(key) for key in ("csw", "copies", "centre"))
    return ensemble.theory._replace(action=None, quenched=False), ensemble.theory.c1, choices


def exhibits(ensembles: Sequence[Any], correlator: str, quantities: Iterable[Quantity]) -> Iterator[Exhibit]:
    """For the report: the quantities at zero mass, on every line that all the κ of a lattice have."""
    families = defaultdict(list)
    for each in ensembles:
        families[family(each)].append(each)
    for members in families.values():
        where = f" on {members[0].name.partition(' kappa=')[0]}" if len(families) > 1 else ""
        if len(members) == 1:
            yield Remark(f"The Z's{where} are those of one κ. Their limit of zero mass needs [pion] and several κ.")
            continue
        try:
            squares = squared_masses(members, None)
            yield critical_kappa(members, squares, where)
            for title, momenta in shared_lines(members, correlator).items():
                lines = [each.line(correlator, *momenta.swapaxes(0, 1)) for each in members]
                yield from plots({each: limit_along(lines, each.symbol, squares) for each in quantities}, title + where)
        except InputError as error:
            yield Remark(f"The Z's{where} are not taken to zero mass: {error}.", warning=True)


def shared_lines(ensembles: Sequence[Any], correlator: str) -> dict[str, NDArray]:
    """The momenta that all have, by their line. Those at q = −p belong to a scheme of their own, and are set apart."""
    held = [
        {point.tobytes() for label in each.labels(correlator) for point in each.line(correlator, label).momenta}
        for each in ensembles
    ]
    found = {}
    for label in ensembles[0].labels(correlator):
        momenta = ensembles[0].line(correlator, label).momenta
        momenta = momenta[[all(point.tobytes() in each for each in held) for point in momenta]]
        forward = is_forward(momenta, ensembles[0].shape)
        for kind, chosen in ("q = −p", forward), ("other q", ~forward):
            if chosen.any():
                found[label if chosen.all() else f"{label}, {kind}"] = momenta[chosen]
    if not found:
        raise InputError("no pair of momenta was measured at every κ")
    return found


def critical_kappa(ensembles: Sequence[Any], squares: Curve, where: str) -> Number:
    fit = squares.against([1 / fermion(each)["kappa"] for each in ensembles]).fit(lambda c, x: c[0] + c[1] * x, [-1, 1])
    constant, slope = (Curve([0], [each]) for each in fit.parameters)
    meaning = f"the κ at which m_π² vanishes{where}, if it is linear in 1/κ"
    return Number(
        f"kappa_c{where}", "κ_c", (-slope / constant)[0], meaning=meaning, doubt=together(["extrapolated", fit.doubt])
    )


def plots(found: dict[Quantity, ChiralLimit], line: str) -> Iterator[Plot]:
    plain = [each for each in found if not each.symbol.endswith("_complete")]
    caption = "Each point is extrapolated linearly in m_π². At q = −p that is done for 1/Z_P, with the pion's pole."
    for name, title, quantities in (
        ("Z_chiral", "The Z's", plain),
        ("Z_complete_chiral", "The Z's of the complete basis", [each for each in found if each not in plain]),
    ):
        series = [Series(found[each].curve, f"${each.label}$") for each in quantities]
        yield Plot(f"{name} {line}", f"{title} at zero mass ({line})", r"$a\,|\sin p\,|$", "$Z$", series, caption)

    x = found[plain[0]].curve.x
    middle, series = int(np.argmin(np.abs(x - 1))), []
    for each in plain:
        if fit := found[each].fits[middle]:
            has_pole = found[each].has_pole[middle]
            band = fit.at(np.linspace(0.7 * fit.data.x.min() if has_pole else 0, fit.data.x.max(), BAND_POINTS))
            data, band = (1 / fit.data, 1 / band) if has_pole else (fit.data, band)
            limit = found[each].curve[[middle]].against([0.0])
            series.append(Series(joined([limit, data]), f"${each.label}$", fit=band))
    title = f"The way to zero mass at a|sin p| = {x[middle]:.3g} ({line})"
    caption = "The bands are the fits, and the points at zero their limits. That of Z_P is without the pion's pole."
    yield Plot(f"Z_against_mass {line}", title, r"$(a\,m_\pi)^2$", "$Z$", series, caption)
