"""A figure for each question that the paper leaves open."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from hpclat.analysis import Curve, Ensemble, Line, h4_test, h4_tree_level
from hpclat.statistics.curve import Value
from hpclat.symmetry import Basis, named_basis
from hpclat.symmetry.kinematics import transverse_projector
from hpclat.symmetry.momenta import angles
from tools.studies.paper.gluon import BASES, P, R, f_over_g
from tools.studies.paper.vertex import Q, lines
from tools.studies.sheet import Sheet, beta, title


def diagonal_ratio(cube: Ensemble, m: int) -> Value:
    return f_over_g(cube.line("gluon", [m, 0, m]))[0]


def volume(cubes: Sequence[Ensemble]) -> Sheet:
    sheet, extents = Sheet(2, f"$F/G$ at (m, 0, m), {beta(cubes[0])}"), np.array([cube.shape[0] for cube in cubes])
    ratios = {m: [diagonal_ratio(cube, m) for cube in cubes] for m in (1, 2, 3)}
    sheet.panel("by volume", {f"m = {m}": Curve(extents, each) for m, each in ratios.items()}, "$N$", "$F/G$", level=1)
    by_momentum = {f"m = {m}": Curve(2 * np.pi * m * np.sqrt(2) / extents, each) for m, each in ratios.items()}
    sheet.panel("by momentum", by_momentum, P, "$F/G$", level=1)
    return sheet


def relative_g(line: Line) -> Curve:
    return line.form_factor("G") * line.q2 / line.form_factor("F")


def tree_level(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """The vertex's direction at weak coupling: the part of 2 sin((q − p)/2) that is transverse to k̂."""
    return transverse_projector(2 * np.sin((p + q) / 2)) @ (2 * np.sin((q - p) / 2))


def expected_g(line: Line, shape: tuple[int, ...]) -> Curve:
    """G, if the vertex had its measured size and the direction of the tree level."""
    basis = named_basis("ghost-gluon", "lattice", len(shape))
    found = [basis.at(shape, *n).form_factors(tree_level(*angles(n, shape)))["G"] for n in line.momenta]
    return line.form_factor("size", Basis({"size": tree_level})) * Curve(line.x, found)


def lattice_form_factor(coarse: Ensemble) -> Sheet:
    sheet = Sheet(4, f"The vertex's $G$ on {title(coarse)}, beside what the direction of the tree level implies")
    for line in lines(coarse)[1:5]:  # on the other two G is undefined
        curves = {"measured": line.form_factor("G"), "tree level": expected_g(line, coarse.shape)}
        scaled = {name: curve * line.x**5 for name, curve in curves.items()}
        sheet.panel(line.label, scaled, Q, r"$|q|^5\,$ Im $G$", level=0)
    return sheet


@cache
def h4_tests(cube: Ensemble) -> tuple[dict, dict]:
    """On the data, and on the tree level."""
    return h4_test(cube.line("gluon", "all")), h4_tree_level(cube.shape)


def h4(cube: Ensemble) -> Sheet:
    sheet = Sheet(3, f"H4 extrapolation on {title(cube)}")
    measured, tree = h4_tests(cube)
    for key, label, level in ("p2*D", "$p^2D$", None), ("F/G", "$F/G$", 1), ("E/(-p2*F)", "$E/(-p^2F)$", 1):
        before, after = measured[key]
        curves = {"each orbit": before[before.x <= after.x.max()], "extrapolated": after}
        if level:
            curves["tree level, extrapolated"] = tree[key][1]
        sheet.panel("", curves, P, label, level)
    return sheet


def four_dimensions(hypercube: Ensemble) -> Sheet:
    sheet = Sheet(6, f"Four dimensions: {title(hypercube)}")
    gluons = [hypercube.line("gluon", label) for label in hypercube.labels("gluon")][1:]
    for line in gluons:
        sheet.panel(line.label, {basis: line.reconstruction_ratio(basis) for basis in BASES}, P, R, level=1)
    sheet.panel(gluons[0].label, {"$F/G$": f_over_g(gluons[0])}, P, "$F/G$", level=1)
    (vertex,) = lines(hypercube)
    sheet.panel(vertex.label, {basis: vertex.reconstruction_ratio(basis) for basis in BASES}, Q, R, level=1)
    return sheet
