"""Everything that the report computes along one line of momenta, one curve at a time to spare memory."""

from collections.abc import Iterator

import numpy as np
from pyerrors import Obs

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.lines.bases import AUTOMATIC
from hpclat.analysis.lines.line import Line
from hpclat.statistics.curve import Curve
from hpclat.symmetry.legs import Legs

Quantities = Iterator[tuple[str, str, Curve]]  # basis, name and curve
COMPARED_AVERAGES = ("none", "permutations", "reflections")
PAPER_BASES = ("continuum", "lattice")
# The forms for which arXiv:1905.00651 names its form factors, as the numbers of indices and of momenta.
MATRIX, VECTOR = (2, 1), (1, 2)


def form(legs: Legs) -> tuple[int, int]:
    return legs.rank, legs.momenta


def quantities(ensemble: Ensemble, line: Line) -> list[Quantities]:
    """In groups that can be computed apart. Nothing is until they are read."""
    return [declared(ensemble, line), *(in_basis(line, basis) for basis in line.bases), further(line)]


def in_basis(line: Line, basis: str) -> Quantities:
    yield from form_factors(line, basis)
    yield basis, "R", line.reconstruction_ratio(basis)
    if basis not in AUTOMATIC:
        yield basis, "is_complete", Curve(line.x, line.is_complete(basis).astype(float).tolist())


def further(line: Line) -> Quantities:
    yield from other_parts(line)
    if form(line.legs) == MATRIX:
        yield "lattice", "F/G", line.form_factor("F") / line.form_factor("G")
    if form(line.legs) == VECTOR:
        yield "lattice", "|q2*G/F|", abs(line.q2 * line.form_factor("G") / line.form_factor("F"))


def declared(ensemble: Ensemble, line: Line) -> Quantities:
    if not line.quantities and not line.bases:
        yield "", "Re value", line.component(part="real")
        yield "", "Im value", line.component(part="imag")
    for symbol, quantity in line.quantities.items():
        if quantity.thermal and ensemble.shape[-1] >= min(ensemble.shape[:-1]):
            continue
        curve = line.quantity(symbol)
        yield "", symbol, curve
        factor = line.source.normalisation if quantity.rescaled else 1
        if quantity.dimension and np.isfinite(factor) and isinstance(ensemble.spacing, Obs):
            yield "", f"{symbol}_GeV", curve * (factor * ensemble.spacing**-quantity.dimension)


def form_factors(line: Line, basis: str) -> Quantities:
    for name in line.names(basis):
        yield basis, name, line.form_factor(name, basis)


def other_parts(line: Line) -> Quantities:
    """The part that is not the default: a test of symmetry for a vector, and perhaps a signal in a script's tensor."""
    bases = PAPER_BASES if form(line.legs) == VECTOR else () if line.source.has_known_phase else line.bases[-1:]
    for basis in bases:
        for name in line.names(basis):
            if line.part == "imag":
                yield basis, f"Re {name}", line.form_factor(name, basis, "real")
            else:
                yield basis, f"Im {name}", line.form_factor(name, basis, "imag")


def under_averages(line: Line) -> Quantities:
    """What the symmetry figures compare between a single momentum and its averages."""
    if not line.bases and (symbol := line.source.derived.dressing):
        yield "", symbol, line.dressing()
    elif not line.bases:
        yield "", "Re value", line.component(part="real")
    for basis in PAPER_BASES if form(line.legs) in (MATRIX, VECTOR) else line.bases[-1:]:
        yield from form_factors(line, basis)
    yield from other_parts(line)
