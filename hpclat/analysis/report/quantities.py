"""Everything that the report computes along one line of momenta, one curve at a time to spare memory."""

from collections.abc import Iterator

import numpy as np

from hpclat.analysis.bases import AUTOMATIC
from hpclat.analysis.curve import Curve
from hpclat.analysis.ensemble import Ensemble
from hpclat.analysis.line import Line

Quantities = Iterator[tuple[str, str, Curve]]  # basis, name and curve
COMPARED_AVERAGES = ("none", "permutations", "reflections")


def quantities(ensemble: Ensemble, line: Line) -> Quantities:
    if line.correlator in ("gluon", "ghost"):
        yield from propagator(ensemble, line)
    if line.holds("gluon_k"):
        yield "", "h", line.dressing()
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


def propagator(ensemble: Ensemble, line: Line) -> Quantities:
    name, dressing = ("D", "Z") if line.correlator == "gluon" else ("G", "J")
    curve, factor = line.propagator(), line._normalisation
    yield "", name, curve
    yield "", dressing, line.dressing()
    if np.isfinite(factor * ensemble.spacing.value):
        yield "", f"{name}_GeV", curve * factor * ensemble.spacing * ensemble.spacing


def real_parts(line: Line) -> Quantities:
    for basis in ("continuum", "lattice"):
        for name in line.names(basis):
            yield basis, f"Re {name}", line.form_factor(name, basis, "real")


def under_averages(line: Line) -> Quantities:
    """What the symmetry figures compare between a single momentum and its averages."""
    if line.correlator == "ghost":
        yield "", "J", line.dressing()
        return
    for basis in ["transverse"] if line.correlator == "three_gluon" else ["continuum", "lattice"]:
        for name in line.names(basis):
            yield basis, name, line.form_factor(name, basis)
    if line.correlator == "vertex":
        yield from real_parts(line)
