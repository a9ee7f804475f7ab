"""Everything that the report computes along one line of momenta, one curve at a time to spare memory."""

from collections.abc import Iterator

import numpy as np
from pyerrors import Obs

from hpclat.analysis.bases import AUTOMATIC
from hpclat.analysis.curve import Curve
from hpclat.analysis.ensemble import Ensemble
from hpclat.analysis.line import Line

Quantities = Iterator[tuple[str, str, Curve]]  # basis, name and curve
COMPARED_AVERAGES = ("none", "permutations", "reflections")


def quantities(ensemble: Ensemble, line: Line) -> Quantities:
    for symbol, quantity in line.quantities.items():
        curve = line.quantity(symbol)
        yield "", symbol, curve
        factor = line._source.normalisation if quantity.rescaled else 1
        if quantity.dimension and np.isfinite(factor) and isinstance(ensemble.spacing, Obs):
            yield "", f"{symbol}_GeV", curve * (factor * ensemble.spacing**-quantity.dimension)
    for basis in line.bases:
        for name in line.names(basis):
            yield basis, name, line.form_factor(name, basis)
        yield basis, "R", line.reconstruction_ratio(basis)
        if basis not in AUTOMATIC:
            yield basis, "is_complete", Curve(line.x, line.is_complete(basis).astype(float).tolist())
    if line.correlator == "gluon":
        yield "lattice", "F/G", line.form_factor("F") / line.form_factor("G")
    if line.correlator == "vertex":
        yield from real_parts(line)
        yield "lattice", "|q2*G/F|", abs(line.q2 * line.form_factor("G") / line.form_factor("F"))


def real_parts(line: Line) -> Quantities:
    for basis in ("continuum", "lattice"):
        for name in line.names(basis):
            yield basis, f"Re {name}", line.form_factor(name, basis, "real")


def under_averages(line: Line) -> Quantities:
    """What the symmetry figures compare between a single momentum and its averages."""
    if line.correlator == "ghost":
        yield "", "J", line.dressing()
        return
    for basis in ["continuum", "lattice"] if line.correlator in ("gluon", "vertex") else line.bases[-1:]:
        for name in line.names(basis):
            yield basis, name, line.form_factor(name, basis)
    if line.correlator == "vertex":
        yield from real_parts(line)
