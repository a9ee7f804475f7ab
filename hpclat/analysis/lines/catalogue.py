"""Every curve that one line of momenta gives, one at a time to spare memory."""

from collections.abc import Iterator

import numpy as np
from pyerrors import Obs

from hpclat.analysis.lines.bases import AUTOMATIC
from hpclat.analysis.lines.line import Line
from hpclat.correlators.derived import Quantity, normalisation
from hpclat.errors import Undefined
from hpclat.statistics.curve import Curve
from hpclat.symmetry.legs import Legs

Quantities = Iterator[tuple[str, str, Curve]]  # basis, name and curve
COMPARED_AVERAGES = ("none", "permutations", "reflections")
PAPER_BASES = ("continuum", "lattice")
# The forms for which arXiv:1905.00651 names its form factors, as the numbers of indices and of momenta.
MATRIX, VECTOR = (2, 1), (1, 2)


def form(legs: Legs) -> tuple[int, int]:
    return legs.rank, legs.momenta


def catalogue(line: Line, tensor: Line) -> list[Quantities]:
    """In groups that can be computed apart. Nothing is until they are read. `tensor` is the line `as_shown`."""
    return [declared(line), *(in_basis(tensor, basis) for basis in bases_of(tensor)), further(tensor)]


def as_shown(line: Line) -> Line:
    """Papers show the form factors of a correlator with quarks after amputating it."""
    amputated = line.source.derived.amputated
    return line.amputated() if amputated and all(map(line.holds, amputated.datasets[1:])) else line


def bases_of(line: Line) -> list[str]:
    """Without a gluon, the transverse basis is the complete one."""
    return [basis for basis in line.bases if basis != "transverse" or "gluon" in line.legs.kinds]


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


def declared(line: Line) -> Quantities:
    if not line.quantities and not line.bases:
        yield "", "Re value", line.component(part="real")
        yield "", "Im value", line.component(part="imag")
    for symbol, quantity in meaningful(line).items():
        yield "", symbol, line.quantity(symbol)
        has_factor = not (quantity.rescaled and isinstance(normalisation(line.theory), Undefined))
        if quantity.dimension and isinstance(line.spacing, Obs) and has_factor:
            yield "", f"{symbol}_GeV", line.curve(symbol, units="GeV")


def meaningful(line: Line) -> dict[str, Quantity]:
    """Those that tell time from space only where time is the shortest axis."""
    return {symbol: each for symbol, each in line.quantities.items() if line.theory.is_thermal or not each.thermal}


def along_its_mean(line: Line) -> Curve:
    """The tensor projected on its own mean. A configuration that dominates that mean stands out here."""
    tensor = line.means.tensor
    points = [tensor.linear(j, mean.conj(), correlated=True) for j, mean in enumerate(tensor.means)]
    return Curve(line.x, points, vanishing=[not each.round(9).any() for each in line.means.bases.allowed])


def form_factors(line: Line, basis: str) -> Quantities:
    for name in line.names(basis):
        yield basis, name, line.form_factor(name, basis)


def part_of(line: Line, basis: str, name: str) -> str:
    """The part that a form factor is by default. With quarks that depends on its structure's γ matrices."""
    for each in line.means.bases[basis] if basis else ():
        if isinstance(projector := each.projectors.get(name), np.ndarray):
            return "imag" if line.means.phases[np.abs(projector).argmax()].imag else "real"
    return line.part


def other_parts(line: Line) -> Quantities:
    """The part that is not the default: a test of symmetry for a vector, and perhaps a signal in a script's tensor."""
    bases = PAPER_BASES if form(line.legs) == VECTOR else () if line.source.has_known_phase else bases_of(line)[-1:]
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
    for basis in PAPER_BASES if form(line.legs) in (MATRIX, VECTOR) else bases_of(line)[-1:]:
        yield from form_factors(line, basis)
    yield from other_parts(line)
