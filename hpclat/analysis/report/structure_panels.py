"""The panels of a line's tensor structures. Hypercubic breaking is a function of ap, so they are in lattice units."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from hpclat.analysis.lines.catalogue import MATRIX, VECTOR, form
from hpclat.analysis.report.drawing import Layer, Panel, drawable
from hpclat.statistics.curve import VANISHES
from hpclat.statistics.outliers import best_resolved
from hpclat.symmetry.labels import label
from hpclat.symmetry.legs import Legs

SHOWN_STRUCTURES = 6  # the tables have them all
PARTS = {"real": "Re", "imag": "Im"}
EXPLANATIONS = {
    MATRIX: "In the continuum basis, §_μν = A_§ δ_μν + B_§ p_μ p_ν. In the lattice basis, the diagonal is "
    "E_§ + F_§ p_μ², and off it stands G_§ p_μ p_ν. In the continuum F_§/G_§ would be 1.",
    VECTOR: "In the continuum basis, §_μ = A_§ q_μ + B_§ p_μ, and in the lattice basis "
    "§_μ = E_§ q_μ + F_§ p_μ + G_§ q_μ³, for the momenta p and q of the first two legs.",
}
STRUCTURES = (
    "c[…] is the coefficient of a structure in the transverse basis. ( )^T makes it transverse to any gluon's p̂, and "
    "the indices outside say where it has entries: Greek ones run over all axes, Latin ones over space, and t is time. "
    f"Those that symmetry forbids are not drawn, and of more than {SHOWN_STRUCTURES} only the best resolved."
)
AMPUTATED = " The tensor is amputated where its legs are known, which for a propagator means inverted."


class Tensor(NamedTuple):
    """What a correlator says of itself."""

    table: str
    title: str
    legs: Legs
    symbol: str  # in LaTeX. Its form factors carry it as a subscript
    is_amputated: bool

    def explanation(self) -> str:
        if form(self.legs) not in EXPLANATIONS:
            return (STRUCTURES + AMPUTATED * self.is_amputated) * bool(self.legs.rank)
        return f"{EXPLANATIONS[form(self.legs)]} The tables drop the subscript §.".replace("§", self.symbol)


class Entry(NamedTuple):
    """A quantity of the table, times a kinematic factor written in its columns. Where that is 0, it is left out."""

    label: str
    basis: str
    quantity: str
    factor: str = "1"

    def of(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = drawable(rows[(rows.basis == self.basis) & (rows.quantity == self.quantity)])
        if self.factor == "1":
            return rows
        factor = rows.eval(self.factor)
        return rows.assign(value=rows.value * factor, error=rows.error * abs(factor))[factor != 0]


class Wanted(NamedTuple):
    """A panel, before it is known which of its entries have rows."""

    label: str
    entries: list[Entry]
    level: float | None = None
    steep: bool = False


def single(label: str, basis: str, quantity: str, factor: str = "1", level: float | None = None) -> Wanted:
    return Wanted(label, [Entry(label, basis, quantity, factor)], level)


def apart(wanted: list[Wanted]) -> list[Wanted]:
    """A panel for each entry, to leave room for many points, or for comparing ensembles or averages."""
    return [
        panel
        if len(panel.entries) == 1
        else Wanted(f"{panel.label}, {each.label}" if each.quantity == "R" else each.label, [each], panel.level)
        for panel in wanted
        for each in panel.entries
    ]


def overview(tensor: Tensor, rows: pd.DataFrame) -> list[Wanted]:
    """How well the bases do, and then the form factors. A scalar with a dressing has its figures among the curves."""
    if not tensor.legs.rank:
        return [single(f"{part} value", "", f"{part} value") for part in PARTS.values()]
    own, named = tensor.symbol, [basis for basis in ("continuum", "lattice") if (rows.basis == basis).any()]
    ratios = {
        MATRIX: [single(f"$F_{own}/G_{own}$", "lattice", "F/G", level=1)],
        VECTOR: [single(rf"$|\,q^2 G_{own}/F_{own}\,|$", "lattice", "|q2*G/F|", level=0)],
    }
    return [
        Wanted("$R$", [Entry(f"{basis} basis", basis, "R") for basis in named or ["complete"]], level=1),
        single("$b^2$", "", "b2", "1 * (x > 0)", level=0),
        *ratios.get(form(tensor.legs), []),
        *form_factors(tensor, rows),
    ]


def averages(tensor: Tensor, rows: pd.DataFrame) -> list[Wanted]:
    if not tensor.legs.rank:
        return [single(label(name), "", name) for name in rows.quantity.unique()]
    wanted = form_factors(tensor, rows)
    if form(tensor.legs) == VECTOR:
        wanted.append(single(rf"$q^3\,\mathrm{{Re}}\,E_{tensor.symbol}$", "lattice", "Re E", "q2 ** 1.5", 0))
    return apart(wanted[1:] if form(tensor.legs) == MATRIX else wanted)


def form_factors(tensor: Tensor, rows: pd.DataFrame) -> list[Wanted]:
    """Powers of the momentum take out most of their fall."""
    part, own = PARTS[rows.part.iloc[0]], tensor.symbol

    def scaled(basis: str, name: str) -> Entry:
        if form(tensor.legs) == MATRIX:
            power, factor = ("p^2", "p2") if name in "AE" else ("-p^4", "-p2 ** 2")
        else:
            power, factor = ("q^5", "q2 ** 2.5") if name == "G" else ("q^3", "q2 ** 1.5")
        taken = r"\mathrm{Im}\," if part == "Im" else ""
        return Entry(rf"${power}\,{taken}{name}_{own}$", basis, name, factor)

    if form(tensor.legs) in (MATRIX, VECTOR):
        bases = {"continuum": "AB", "lattice": "EFG"}
        return [Wanted(f"{basis} basis", [scaled(basis, name) for name in names], 0) for basis, names in bases.items()]
    basis = "transverse" if (rows.basis == "transverse").any() else "complete"
    rows = rows[(rows.basis == basis) & (rows.quantity != "R") & ~rows.quantity.str.match("(Re|Im) ")]
    return [
        Wanted(
            f"{PARTS[rows.part[rows.quantity == name].iloc[0]]} $c$[{label(name)}]",
            [Entry("", basis, name)],
            0,
            steep=True,
        )
        for name in best_resolved(allowed(drawable(rows)), SHOWN_STRUCTURES)
    ]


def allowed(rows: pd.DataFrame) -> pd.DataFrame:
    """The others are noise, or even rounding, which can look like a signal."""
    return rows[~rows.note.str.contains(VANISHES, regex=False)]


def panels_of(
    wanted: Sequence[Wanted], groups: Sequence[Layer], release: Callable[[pd.DataFrame], None], dodge: bool = False
) -> list[Panel]:
    """Those that have something to show. Each group has the rows of one ensemble or average, and its look."""
    legs, panels = r",\ a".join(pd.concat([group.rows for group in groups]).x_name.unique()), []
    for each in wanted:
        layers = [
            group._replace(rows=entry.of(group.rows))
            if len(groups) > 1 or len(each.entries) == 1
            else Layer(entry.of(group.rows), entry.label, number)
            for group in groups
            for number, entry in enumerate(each.entries)
        ]
        if layers := [layer for layer in layers if len(layer.rows)]:
            panels.append(Panel(f"$a{legs}$", each.label, layers, each.level, steep=each.steep, dodge=dodge))
        for layer in layers:
            release(layer.rows)
    return panels
