"""The README's figure: `python -m tools.studies.su3 results/su3.h5 docs/results/su3`, after configs/su3.toml."""

import sys
from pathlib import Path

import matplotlib.style

from hpclat.analysis import Ensemble, load
from hpclat.analysis.report.drawing import STYLE
from tools.studies.sheet import Sheet, beta

MU = 2.0  # GeV
P, S = r"$|\hat p|$ [GeV]", r"$\hat s$ [GeV]"
PANELS = ("gluon", "Z", P, "$Z$"), ("ghost", "J", P, "$J$"), ("three-gluon vertex", "g3", S, "$g_3$")


def dressings(ensemble: Ensemble) -> Sheet:
    lattice = "×".join(map(str, ensemble.shape))
    sheet = Sheet(len(PANELS), f"{ensemble.group} on {lattice}, {beta(ensemble)}, renormalised at {MU:g} GeV")
    for label, symbol, x, y in PANELS:
        sheet.panel(label, {symbol: ensemble.curve(symbol, units="GeV", mu=MU)}, x, y)
    return sheet


if __name__ == "__main__":
    results, stem = sys.argv[1:]
    matplotlib.style.use(STYLE)
    dressings(load(results)).save(Path(stem))
