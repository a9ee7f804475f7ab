"""What each panel of a line's figures shows."""

from typing import NamedTuple

import pandas as pd

SHOWN_STRUCTURES = 4  # of each of the three-gluon's bases; the tables have them all


class Series(NamedTuple):
    """A quantity of the tables, times a kinematic factor written in their columns."""

    label: str
    basis: str
    quantity: str
    factor: str = "1"


class Panel(NamedTuple):
    label: str
    series: list[Series]
    level: float | None = None  # a value to mark
    log: bool = False


def single(label: str, basis: str, quantity: str, factor: str = "1", level: float | None = None) -> Panel:
    return Panel(label, [Series(label, basis, quantity, factor)], level)


def apart(panel: Panel) -> list[Panel]:
    """A panel for each series, to leave room for comparing ensembles or averages."""
    return [panel._replace(label=series.label, series=[series]) for series in panel.series]


def ratio(basis: str) -> Series:
    return Series(f"$R$, {basis} basis", basis, "R")


def vertex(basis: str, name: str, part: str = "Im") -> Series:
    power = 5 if name == "G" else 3
    quantity = name if part == "Im" else f"Re {name}"
    return Series(rf"$|q|^{power}\,\mathrm{{{part}}}\,{name}$", basis, quantity, f"q2 ** {power / 2}")


RATIOS = Panel("reconstruction ratio $R$", [ratio("continuum"), ratio("lattice"), ratio("complete")], level=1)
D = Series("$D$", "", "D")
GLUON_CONTINUUM = [Series("$A$", "continuum", "A"), Series("$-p^2 B$", "continuum", "B", "-p2")]
GLUON_LATTICE = [Series("$E$", "lattice", "E"), *(Series(f"$-p^2 {name}$", "lattice", name, "-p2") for name in "FG")]
F_OVER_G = single("$F/G$", "lattice", "F/G", level=1)
VERTEX_CONTINUUM = Panel("continuum basis", [vertex("continuum", name) for name in "AB"], level=0)
VERTEX_LATTICE = Panel("lattice basis", [vertex("lattice", name) for name in "EFG"], level=0)
REAL_E = single(*vertex("lattice", "E", "Re"), level=0)
J = single(r"$J = \hat p^2 G$", "", "J")

PANELS = {
    "gluon": [
        RATIOS,
        Panel("continuum basis", [D, *GLUON_CONTINUUM], log=True),
        Panel("lattice basis", [D, *GLUON_LATTICE], log=True),
        F_OVER_G,
        single(r"$Z = (2\beta/N)\,\hat p^2 D$", "", "Z"),
        single(r"$(2\beta/N)\,a^2 D$ [GeV$^{-2}$]", "", "D_GeV"),
    ],
    "ghost": [J, single("$a^2 G$ [GeV$^{-2}$]", "", "G_GeV")._replace(log=True)],
    "vertex": [
        RATIOS,
        VERTEX_CONTINUUM,
        VERTEX_LATTICE,
        single("$|q^2 G/F|$", "lattice", "|q2*G/F|", level=0),
        single("$h$", "", "h", level=1),
    ],
    "three_gluon": [RATIOS],
}
AVERAGE_PANELS = {
    "gluon": apart(Panel("", GLUON_LATTICE)),
    "ghost": [J],
    "vertex": [*apart(VERTEX_LATTICE), REAL_E, *apart(VERTEX_CONTINUUM)],
    "three_gluon": [],
}


def structure_panels(rows: pd.DataFrame) -> list[Panel]:
    """The three-gluon's form factors that occur most often along a line."""
    return [
        single(f"Im, coefficient of\n{name}", basis, str(name), level=0)
        for basis in ("complete", "transverse")
        for name in rows.quantity[(rows.basis == basis) & (rows.quantity != "R")]
        .value_counts()
        .index[:SHOWN_STRUCTURES]
    ]


def comparison_panels(panels: list[Panel]) -> list[Panel]:
    """Those of one quantity, and the ratios of the paper's two bases."""
    return [*apart(RATIOS)[:2], *(panel for panel in panels if len(panel.series) == 1)]
