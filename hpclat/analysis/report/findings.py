"""What the page says of the tensor structures, each read off their tables."""

from collections.abc import Iterator

import pandas as pd

from hpclat.analysis.lines.catalogue import MATRIX, VECTOR, form
from hpclat.analysis.report.contents import Listing
from hpclat.analysis.report.drawing import doubts
from hpclat.analysis.report.structure_panels import Tensor, allowed
from hpclat.analysis.report.typography import EXACT, with_digits
from hpclat.statistics.curve import NOISY
from hpclat.statistics.gamma_method import CONSTANT, TOO_SHORT
from hpclat.statistics.outliers import FALSE_ALARM, departing, furthest

HARMLESS = ("", CONSTANT)  # notes
FLAWS = {TOO_SHORT: "on a short chain"}
H4_RANGE = 0.5, 4 + 1e-9


def quoted(row: pd.Series) -> str:
    return f"{with_digits(row.value, row.error)} at {row.momenta}"


def defined(rows: pd.DataFrame, quantity: str, basis: str = "") -> pd.DataFrame:
    return rows[(rows.quantity == quantity) & (rows.basis == basis) & rows.value.notna()]


def trusted(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.note.isin(HARMLESS)].drop_duplicates("momenta")


def departure(rows: pd.DataFrame, total: int, level: float, floor: float = 0) -> str:
    """How far some points are from a level. Only sound ones are tested, but the furthest of all is always named."""
    sound, worst = trusted(rows), furthest(rows, level)
    count = f"{len(sound)} momenta" if len(sound) != 1 else "1 momentum"
    if len(sound) < total:
        count += f" (leaving out {total - len(sound)} where it is undefined or doubtful)"
    if abs(worst.value - level) <= floor:
        return f"is {level:g} to within {floor:g} at {rows.momenta.nunique()} of {total} momenta"
    flaw = "a ratio of noise" if NOISY in worst.note else FLAWS.get(worst.note, f"where {worst.note}")
    most = quoted(worst) if worst.note in HARMLESS else f"{quoted(worst)}, {flaw}"
    if sound.empty:
        return f"is doubtful wherever it is defined, and furthest from {level:g} with {most}"
    resolved = sound[departing(sound, level, floor)]
    if resolved.empty:
        return f"is not resolved from {level:g} at {count}; the furthest value is {most}"
    if (clearest := furthest(resolved, level)).value != worst.value:
        most += f"{', which is not resolved' * (worst.note in HARMLESS)}; of the resolved ones {quoted(clearest)}"
    return f"differs from {level:g} at {len(resolved)} of {count}, most of all {most}"


def reconstruction(tensor: Tensor, stored: pd.DataFrame) -> Iterator[tuple[str, ...]]:
    """The correlator's title, the ensemble, the basis, what R is, and where the basis spans all that is allowed."""
    for ensemble, rows in stored.groupby("ensemble", sort=False):
        total = rows.momenta.nunique()
        for basis in rows.basis[rows.quantity == "R"].unique():
            if basis in ("continuum", "lattice", "complete"):
                ratios, spans = defined(rows, "R", basis), trusted(defined(rows, "is_complete", basis)).value
                verdict = departure(ratios, total, 1, EXACT) if len(ratios) else "is undefined"
                yield (
                    tensor.title,
                    str(ensemble),
                    basis,
                    verdict,
                    f"{spans.sum():.0f} of {total}" if len(spans) else "all",
                )


def structures(tensor: Tensor, rows: pd.DataFrame) -> Iterator[str]:
    total, own = rows.momenta.nunique(), tensor.symbol
    possible = allowed(rows[(rows.quantity == "b2") & (rows.x > 0)])
    if len(sizes := defined(possible, "b2")):
        yield f"b² {departure(sizes, possible.momenta.nunique(), 0, EXACT**2)}."
    if form(tensor.legs) == MATRIX and len(ratios := trusted(defined(rows, "F/G", "lattice"))):
        yield f"F_{own}/G_{own} is {quoted(ratios.iloc[ratios.x.argmin()])}, the lowest momentum with a sound value."
    if form(tensor.legs) == VECTOR and len(third := allowed(defined(rows, "G", "lattice"))):
        yield f"G_{own} {departure(third, total, 0)}."


def undefined(stored: pd.DataFrame) -> Iterator[Listing]:
    rows = stored[stored.value.isna() & stored.basis.isin(["", "continuum", "lattice"])]
    listing = Listing(["name in the table", "reason", "points", "such as"], [], "What is undefined, and why")
    for note, part in rows.groupby("note", sort=False):
        points, reason = part.momenta.unique(), str(note).removeprefix("undefined: ")
        listing.rows.append([", ".join(part.quantity.unique()), reason, len(points), "; ".join(points[:3])])
    if listing.rows:
        yield listing


def symmetry(rows: pd.DataFrame, average: str) -> str:
    tested = rows[rows.p_value.notna()].drop_duplicates("momenta")
    if tested.empty:
        return (
            f"Single momenta could not be tested against the average over {average}: {'; '.join(rows.note.unique())}."
        )
    worst = tested.iloc[tested.p_value.argmin()]
    verdict = "agree" if worst.p_value * len(tested) > FALSE_ALARM else "DISAGREE"
    return (
        f"Single momenta {verdict} with the average over {average}. "
        f"The smallest of {len(tested)} p-values is {worst.p_value:.2g}, at {worst.momenta}."
    )


def each_symmetry_test(tests: pd.DataFrame) -> Listing:
    listing = Listing(["ensemble", "correlator", "momenta", "average", "χ² / dof", "p-value"], [], "Each test")
    for _, row in tests.iterrows():
        result = (row.note, "") if row.note else (f"{row.chi2:.1f} / {row.dof}", f"{row.p_value:.2g}")
        listing.rows.append([row.ensemble, row.correlator, row.momenta, row.average, *result])
    return listing


def h4(rows: pd.DataFrame, is_tree_level: bool) -> str:
    """A badly fitted point counts, and is named as such."""
    rows = rows.assign(doubt=doubts(rows))
    rows = rows[
        (rows.x**2).between(*H4_RANGE, inclusive="right") & (rows.note.isin(HARMLESS) | (rows.note == rows.doubt))
    ]
    parts = []
    for quantity, part in rows.groupby("quantity", sort=False):
        stages = [part[part.stage == stage] for stage in ("before", "after")]
        if all(map(len, stages)) and (is_tree_level or not str(quantity).startswith("p2*")):
            worst = [furthest(stage, 1) for stage in stages]
            before, after = (with_digits(row.value, row.error) + " (badly fitted)" * bool(row.doubt) for row in worst)
            label = {"F/G": "F_D/G_D", "E/(-p2*F)": "E_D/(−p²F_D)"}.get(
                str(quantity), str(quantity).replace("p2*", "p²")
            )
            parts.append(f"{label} is {before} before and {after} after")
    if not parts:
        return "There are too few orbits or too much noise for 0.5 < p² ≤ 4."
    advice = "" if is_tree_level else " Judge these against the tree level, where the ratios miss 1 too."
    return f"Where furthest from 1 for 0.5 < p² ≤ 4: {'; '.join(parts)}.{advice}"


def autocorrelation(rows: pd.DataFrame) -> Iterator[str]:
    if short := rows.note.str.contains(TOO_SHORT, regex=False).sum():
        yield f"For {short} of {rows.value.count()} numbers {TOO_SHORT}. The tests of tensor structures skip them."
    if len(tau := rows.tau_int[rows.note.isin(("", TOO_SHORT)) & (rows.error > EXACT * rows.value.abs())].dropna()):
        yield f"The correlators' τ_int has the median {tau.median():.2f} and the maximum {tau.max():.2f} measurements."
