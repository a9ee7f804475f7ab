"""What each panel of a line's figures shows."""

from typing import NamedTuple

import pandas as pd

from hpclat.analysis.report.contents import Tensor
from hpclat.analysis.report.drawing import drawable
from hpclat.analysis.report.quantities import MATRIX, VECTOR, form
from hpclat.statistics.curve import VANISHES
from hpclat.symmetry.labels import label

SHOWN_STRUCTURES = 6  # the tables have them all
PARTS = {"real": "Re", "imag": "Im"}
EXPLANATIONS = {
    MATRIX: "In the continuum basis, §_μν = A_§ δ_μν + B_§ p_μ p_ν. In the lattice basis, the diagonal is "
    "E_§ + F_§ p_μ², and off it stands G_§ p_μ p_ν. In the continuum F_§/G_§ would be 1.",
    VECTOR: "In the continuum basis, §_μ = A_§ q_μ + B_§ p_μ, and in the lattice basis "
    "§_μ = E_§ q_μ + F_§ p_μ + G_§ q_μ³, for the momenta p and q of the first two legs.",
}
STRUCTURES = (
    "c[…] is the coefficient of a structure in the transverse basis. ( )^T makes it transverse to each gluon's p̂, and "
    "the indices outside say where it has entries: Greek ones run over all axes, Latin ones over space, and t is time. "
    f"Those that symmetry forbids are not drawn, and of more than {SHOWN_STRUCTURES} only the best resolved."
)


class Series(NamedTuple):
    """A quantity of the tables, times a kinematic factor written in their columns. Where that is 0, it is left out."""

    label: str
    basis: str
    quantity: str
    factor: str = "1"


class Panel(NamedTuple):
    label: str
    series: list[Series]
    level: float | None = None  # a value to mark
    steep: bool = False  # it may fall by orders of magnitude


def single(label: str, basis: str, quantity: str, factor: str = "1", level: float | None = None) -> Panel:
    return Panel(label, [Series(label, basis, quantity, factor)], level)


def apart(panels: list[Panel]) -> list[Panel]:
    """A panel for each series, to leave room for many points, or for comparing ensembles or averages."""
    return [
        panel
        if len(panel.series) == 1
        else Panel(f"{panel.label}, {each.label}" if each.quantity == "R" else each.label, [each], panel.level)
        for panel in panels
        for each in panel.series
    ]


def explanation(tensor: Tensor) -> str:
    if not tensor.legs.rank:
        return ""
    if form(tensor.legs) not in EXPLANATIONS:
        return STRUCTURES
    return f"{EXPLANATIONS[form(tensor.legs)]} The tables drop the subscript §.".replace("§", tensor.symbol)


def overview_panels(tensor: Tensor, rows: pd.DataFrame) -> list[Panel]:
    """How well the bases do, and then the form factors. A scalar with a dressing has its figures among the physics."""
    if not tensor.legs.rank:
        return [single(f"{part} value", "", f"{part} value") for part in PARTS.values()]
    own, named = tensor.symbol, [basis for basis in ("continuum", "lattice") if (rows.basis == basis).any()]
    ratios = {
        MATRIX: [single(f"$F_{own}/G_{own}$", "lattice", "F/G", level=1)],
        VECTOR: [single(rf"$|\,q^2 G_{own}/F_{own}\,|$", "lattice", "|q2*G/F|", level=0)],
    }
    return [
        Panel("$R$", [Series(f"{basis} basis", basis, "R") for basis in named or ["complete"]], level=1),
        single("$b^2$", "", "b2", "1 * (x > 0)", level=0),
        *ratios.get(form(tensor.legs), []),
        *form_factor_panels(tensor, rows),
    ]


def average_panels(tensor: Tensor, rows: pd.DataFrame) -> list[Panel]:
    if not tensor.legs.rank:
        return [single(label(name), "", name) for name in rows.quantity.unique()]
    panels = form_factor_panels(tensor, rows)
    if form(tensor.legs) == VECTOR:
        panels.append(single(rf"$q^3\,\mathrm{{Re}}\,E_{tensor.symbol}$", "lattice", "Re E", "q2 ** 1.5", 0))
    return apart(panels[1:] if form(tensor.legs) == MATRIX else panels)


def form_factor_panels(tensor: Tensor, rows: pd.DataFrame) -> list[Panel]:
    """Powers of the momentum take out most of their fall."""
    part, own = PARTS[rows.part.iloc[0]], tensor.symbol

    def scaled(basis: str, name: str) -> Series:
        if form(tensor.legs) == MATRIX:
            power, factor = ("p^2", "p2") if name in "AE" else ("-p^4", "-p2 ** 2")
        else:
            power, factor = ("q^5", "q2 ** 2.5") if name == "G" else ("q^3", "q2 ** 1.5")
        taken = r"\mathrm{Im}\," if part == "Im" else ""
        return Series(rf"${power}\,{taken}{name}_{own}$", basis, name, factor)

    if form(tensor.legs) in (MATRIX, VECTOR):
        bases = {"continuum": "AB", "lattice": "EFG"}
        return [Panel(f"{basis} basis", [scaled(basis, name) for name in names], 0) for basis, names in bases.items()]
    return [
        Panel(f"{part} $c$[{label(name)}]", [Series(name, "transverse", name)], 0, steep=True)
        for name in best_resolved(rows)
    ]


def best_resolved(rows: pd.DataFrame) -> list[str]:
    rows = rows[(rows.basis == "transverse") & (rows.quantity != "R") & ~rows.quantity.str.match("(Re|Im) ")]
    rows = allowed(drawable(rows))
    signal = ((rows.value / rows.error) ** 2 - 1).groupby(rows.quantity, sort=False).sum()
    return [str(name) for name in signal.index if name in signal.nlargest(SHOWN_STRUCTURES).index]


def allowed(rows: pd.DataFrame) -> pd.DataFrame:
    """The others are noise, or even rounding, which can look like a signal."""
    return rows[~rows.note.str.contains(VANISHES, regex=False)]
