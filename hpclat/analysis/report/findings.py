"""The sentences that open the report, each read off the tables."""

import math
from collections.abc import Iterator

import pandas as pd
from scipy import stats

from hpclat.analysis.report.figures import TITLES
from hpclat.analysis.report.tables import STORED, Tables
from hpclat.analysis.statistics.gamma_method import CONSTANT, TOO_SHORT

FALSE_ALARM = 0.0027  # the chance of 3σ, here shared among all the points that a sentence looks at
EXACT = 1e-6  # gauge fixing leaves errors of about this size
HARMLESS = ("", CONSTANT)  # notes
H4_RANGE = 0.5, 4 + 1e-9


def findings(tables: Tables, ensemble: str) -> list[str]:
    own = {name: table[table.ensemble == ensemble] for name, table in tables.items()}
    own = {name: rows for name, rows in own.items() if len(rows)}
    found = list(overview(own["ensembles"].iloc[0])) if "ensembles" in own else []
    measured = {name: own[name][own[name].average == STORED] for name in TITLES if name in own}
    for correlator, rows in measured.items():
        found += [f"{TITLES[correlator]}: {sentence}" for sentence in correlator_findings(correlator, rows)]
    if "symmetry" in own:
        found += symmetry(own["symmetry"])
    found += [h4(own[name], name == "h4_tree_level") for name in ("h4", "h4_tree_level") if name in own]
    return found + (list(autocorrelation(pd.concat(measured.values()))) if measured else [])


def with_digits(value: float, error: float) -> str:
    """As in 1.092(11)."""
    if math.isnan(value):
        return "–"
    if not error > EXACT**2 * abs(value):
        return f"{value:.6g}"
    decimals = max(1 - math.floor(math.log10(error)), 0)
    if decimals > 7 and error < EXACT / 10 * abs(value):
        return f"{value:.6g}"
    return f"{value:.{decimals}f}({error * 10**decimals:.0f})"


def quoted(row: pd.Series) -> str:
    return f"{with_digits(row.value, row.error)} at {row.momenta}"


def overview(row: pd.Series) -> Iterator[str]:
    tau = "" if math.isnan(row.tau_int) else f", with τ_int = {with_digits(row.tau_int, row.tau_int_error)}"
    plaquette = with_digits(row.plaquette, row.plaquette_error)
    yield f"The plaquette is {plaquette} on {row.configurations} {row.group} configurations{tau}."
    if math.isnan(row.a_fm):
        yield f"There are no physical units: {row.scale}."
    else:
        yield f"The lattice spacing is {with_digits(row.a_fm, row.a_fm_error)} fm, {row.scale}."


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


def correlator_findings(correlator: str, rows: pd.DataFrame) -> Iterator[str]:
    total = rows.momenta.nunique()
    for basis in ("continuum", "lattice", "complete") if correlator != "ghost" else ():
        ratios, spans = trusted(rows, "R", basis), trusted(rows, "is_complete", basis).value
        verdict = departure(ratios, total, 1, EXACT) if len(ratios) else "is undefined or doubtful at every momentum"
        extent = f" The basis spans all that is allowed at {spans.sum():.0f} of {total}." if len(spans) else ""
        yield f"R of the {basis} basis {verdict}.{extent}"
    if len(ratios := trusted(rows, "F/G", "lattice")):
        yield f"F/G is {quoted(ratios.iloc[ratios.x.argmin()])}, the lowest momentum with a sound value."
    if correlator == "vertex" and len(third := trusted(rows, "G", "lattice")):
        yield f"the lattice form factor G {departure(third, total, 0)}."
    for name in "ZJh":
        if len(dressing := trusted(rows, name).sort_values("x")):
            ends = dict.fromkeys(quoted(dressing.iloc[end]) for end in (0, -1))
            yield f"the dressing {name} is {' and '.join(ends)}."


def symmetry(rows: pd.DataFrame) -> Iterator[str]:
    for (correlator, average), part in rows.groupby(["correlator", "average"], sort=False):
        start = f"{TITLES[str(correlator)]}: single momenta"
        tested = part[part.p_value.notna()].drop_duplicates("momenta")
        if tested.empty:
            yield f"{start} could not be tested against the average over {average}: {'; '.join(part.note.unique())}."
            continue
        worst = tested.iloc[tested.p_value.argmin()]
        verdict = "agree" if worst.p_value * len(tested) > FALSE_ALARM else "DISAGREE"
        yield (
            f"{start} {verdict} with the average over {average}. "
            f"The smallest of {len(tested)} p-values is {worst.p_value:.2g}, at {worst.momenta}."
        )


def h4(rows: pd.DataFrame, is_tree_level: bool) -> str:
    rows = rows[(rows.x**2).between(*H4_RANGE, inclusive="right") & rows.note.isin(HARMLESS)]
    parts = []
    for quantity, part in rows.groupby("quantity", sort=False):
        stages = [part[part.stage == stage] for stage in ("before", "after")]
        if all(map(len, stages)) and (is_tree_level or quantity != "p2*D"):
            worst = [stage.iloc[(stage.value - 1).abs().argmax()] for stage in stages]
            before, after = (with_digits(row.value, row.error) for row in worst)
            parts.append(f"{quantity} is {before} before and {after} after")
    if not parts:
        return "H4 extrapolation has too few orbits or too much noise for 0.5 < p² ≤ 4."
    advice = "" if is_tree_level else " Judge these against the tree level, where the ratios miss 1 too."
    return f"H4 extrapolation, where furthest from 1 for 0.5 < p² ≤ 4: {'; '.join(parts)}.{advice}"


def autocorrelation(rows: pd.DataFrame) -> Iterator[str]:
    if short := rows.note.str.contains(TOO_SHORT, regex=False).sum():
        yield f"For {short} of {rows.value.count()} numbers {TOO_SHORT}. They are left out above."
    if len(tau := rows.tau_int[(rows.note == "") & (rows.error > EXACT * rows.value.abs())].dropna()):
        yield f"The correlators' τ_int has the median {tau.median():.2f} and the maximum {tau.max():.2f} measurements."
