"""The report's statements, each read off the tables. They hold no user's text, so they can be typeset."""

import math
from collections.abc import Iterator

import pandas as pd
from scipy import stats

from hpclat.analysis.report.contents import Contents, Tensor
from hpclat.analysis.report.panels import allowed
from hpclat.analysis.report.quantities import MATRIX, VECTOR, form
from hpclat.analysis.report.typography import EXACT, with_digits
from hpclat.statistics.gamma_method import CONSTANT, TOO_SHORT

FALSE_ALARM = 0.0027  # the chance of 3σ, here shared among all the points that a sentence looks at
HARMLESS = ("", CONSTANT)  # notes
H4_RANGE = 0.5, 4 + 1e-9


def quoted(row: pd.Series) -> str:
    return f"{with_digits(row.value, row.error)} at {row.momenta}"


def trusted(rows: pd.DataFrame, quantity: str, basis: str = "") -> pd.DataFrame:
    chosen = (rows.quantity == quantity) & (rows.basis == basis) & rows.note.isin(HARMLESS)
    return rows[chosen].drop_duplicates("momenta")


def departure(rows: pd.DataFrame, total: int, level: float, floor: float = 0) -> str:
    """How far some points are from a level, allowing for how many there are."""
    distance, count = (rows.value - level).abs(), f"{len(rows)} momenta" if len(rows) > 1 else "1 momentum"
    if len(rows) < total:
        count += f" (leaving out {total - len(rows)} where it is undefined or doubtful)"
    if (distance <= floor).all():
        return f"is {level:g} to within {floor:g} at {count}"
    # Few samples widen the tails, since the error is then uncertain too.
    freedom = (rows.samples.astype(float) / (2 * rows.tau_int) - 1).fillna(math.inf)
    resolved = (distance > floor) & (distance > stats.t.isf(FALSE_ALARM / 2 / len(rows), freedom) * rows.error)
    if not resolved.any():
        return f"is not resolved from {level:g} at {count}"
    largest = rows.iloc[(distance * resolved).to_numpy().argmax()]
    return f"differs from {level:g} at {resolved.sum()} of {count}, most of all {quoted(largest)}"


def reconstruction(contents: Contents) -> Iterator[tuple[str, str, str, str, str]]:
    """The correlator's title, the ensemble, the basis, what R is, and where the basis spans all that is allowed."""
    for correlator, tensor in contents.tensors.items():
        for ensemble, rows in contents.stored(correlator).groupby("ensemble", sort=False):
            total = rows.momenta.nunique()
            for basis in rows.basis[rows.quantity == "R"].unique():
                if basis in ("continuum", "lattice", "complete"):
                    ratios, spans = trusted(rows, "R", basis), trusted(rows, "is_complete", basis).value
                    verdict = departure(ratios, total, 1, EXACT) if len(ratios) else "is undefined or doubtful"
                    extent = f"{spans.sum():.0f} of {total}" if len(spans) else "all"
                    yield tensor.title, str(ensemble), basis, verdict, extent


def structures(tensor: Tensor, rows: pd.DataFrame) -> Iterator[str]:
    total, own = rows.momenta.nunique(), tensor.symbol
    possible = allowed(rows[(rows.quantity == "b2") & (rows.x > 0)])
    if len(sizes := trusted(possible, "b2")):
        yield f"b² {departure(sizes, possible.momenta.nunique(), 0, EXACT**2)}."
    if form(tensor.legs) == MATRIX and len(ratios := trusted(rows, "F/G", "lattice")):
        yield f"F_{own}/G_{own} is {quoted(ratios.iloc[ratios.x.argmin()])}, the lowest momentum with a sound value."
    if form(tensor.legs) == VECTOR and len(third := trusted(rows, "G", "lattice")):
        yield f"G_{own} {departure(third, total, 0)}."


def landmarks(rows: pd.DataFrame, x: str, x_name: str, unit: str) -> str:
    """A curve's first point, and its maximum if that stands out between the ends, or else its last point."""
    rows = rows.sort_values(x, kind="stable")
    first, last, top = (rows.iloc[j] for j in (0, -1, (rows.value - rows.error).argmax()))

    def point(row: pd.Series) -> str:
        momentum = f"{x_name} = {row[x]:.3g} GeV" if x.endswith("GeV") else f"a{x_name} = {row[x]:.3g}"
        return f"{with_digits(row.value, row.error)}{unit} at {momentum if row[x] else f'{x_name} = 0'}"

    if all(top.value - end.value > 3 * math.hypot(top.error, end.error) + EXACT for end in (first, last)):
        return f"{point(first)}, and peaks with {point(top)}"
    return point(first) if len(rows) == 1 else f"{point(first)}, and {point(last)}"


def planarity(row: pd.Series) -> str:
    if math.isnan(row.p_value):
        return f"this could not be tested: {row.note}."
    verdict = "agree" if row.p_value > FALSE_ALARM else "differ"
    note = f"; {row.note}" if row.note else ""
    test = f"the p-value {row.p_value:.2g} in Hotelling's test on {row.dof} correlated differences"
    return f"they {verdict}, with {test}{note}."


def symmetry(rows: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """With the names of the ensemble and the correlator."""
    for (ensemble, correlator, average), part in rows.groupby(["ensemble", "correlator", "average"], sort=False):
        names = str(ensemble), str(correlator)
        tested = part[part.p_value.notna()].drop_duplicates("momenta")
        if tested.empty:
            reasons = "; ".join(part.note.unique())
            yield *names, f"Single momenta could not be tested against the average over {average}: {reasons}."
            continue
        worst = tested.iloc[tested.p_value.argmin()]
        verdict = "agree" if worst.p_value * len(tested) > FALSE_ALARM else "DISAGREE"
        yield (
            *names,
            f"Single momenta {verdict} with the average over {average}. "
            f"The smallest of {len(tested)} p-values is {worst.p_value:.2g}, at {worst.momenta}.",
        )


def h4_label(quantity: str) -> str:
    return {"F/G": "F_D/G_D", "E/(-p2*F)": "E_D/(−p²F_D)"}.get(quantity, quantity.replace("p2*", "p²"))


def h4(rows: pd.DataFrame, is_tree_level: bool) -> str:
    rows = rows[(rows.x**2).between(*H4_RANGE, inclusive="right") & rows.note.isin(HARMLESS)]
    parts = []
    for quantity, part in rows.groupby("quantity", sort=False):
        stages = [part[part.stage == stage] for stage in ("before", "after")]
        if all(map(len, stages)) and (is_tree_level or not str(quantity).startswith("p2*")):
            worst = [stage.iloc[(stage.value - 1).abs().argmax()] for stage in stages]
            before, after = (with_digits(row.value, row.error) for row in worst)
            parts.append(f"{h4_label(str(quantity))} is {before} before and {after} after")
    if not parts:
        return "There are too few orbits or too much noise for 0.5 < p² ≤ 4."
    advice = "" if is_tree_level else " Judge these against the tree level, where the ratios miss 1 too."
    return f"Where furthest from 1 for 0.5 < p² ≤ 4: {'; '.join(parts)}.{advice}"


def autocorrelation(contents: Contents, ensemble: str) -> Iterator[str]:
    if not contents.tensors:
        return
    rows = pd.concat(map(contents.stored, contents.tensors))
    rows = rows[rows.ensemble == ensemble]
    if short := rows.note.str.contains(TOO_SHORT, regex=False).sum():
        yield f"For {short} of {rows.value.count()} numbers {TOO_SHORT}. Tensor findings skip them."
    if len(tau := rows.tau_int[rows.note.isin(("", TOO_SHORT)) & (rows.error > EXACT * rows.value.abs())].dropna()):
        yield f"The correlators' τ_int has the median {tau.median():.2f} and the maximum {tau.max():.2f} measurements."
