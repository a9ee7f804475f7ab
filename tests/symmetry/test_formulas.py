import numpy as np
import pytest
import sympy
from matplotlib.mathtext import MathTextParser
from numpy.testing import assert_allclose

from hpclat.errors import InputError
from hpclat.symmetry import Basis, Undefined, complete_basis, named_basis
from hpclat.symmetry.labels import label

POINTS = [
    ("ghost", (8, 8), [(1, 2)]),
    ("gluon", (8, 8, 8), [(1, 0, -1)]),
    ("gluon", (8, 8, 8), [(1, 2, 4)]),
    ("gluon", (4, 4, 8, 8), [(1, 1, 0, 2)]),
    ("ghost-gluon", (8, 8, 8), [(1, 2, 3), (3, -1, 2)]),
    ("ghost-gluon", (8, 8), [(4, 1), (4, -1)]),
    ("three-gluon", (8, 8), [(1, 3), (1, 2)]),
    ("four-gluon", (8, 8), [(1, 2), (1, 2), (1, 2)]),
    ("quark", (8, 8, 8, 16), [(1, 2, 3, 0.5)]),
    ("quark-gluon", (4, 4, 4, 4), [(1, 0, 0, 0.5), (-1, 0, 0, 0.5)]),
]


def evaluated(expression, shape, momenta):
    names = [f"{momentum}_{axis}" for momentum in "pqr"[: len(momenta)] for axis in "xyzt"[: len(shape)]]
    function = sympy.lambdify(sympy.symbols(names), sympy.flatten([expression]), "math", cse=True, docstring_limit=0)
    return np.array(function(*(2 * np.pi * np.array(momenta) / shape).flat), dtype=float)


def assert_formulas_give_the_numbers(basis, shape, momenta):
    for name, structure in basis.structures.items():
        assert_allclose(evaluated(basis.expression(name), shape, momenta), structure.ravel(), atol=1e-11)
        if not isinstance(projector := basis.projector_expression(name), Undefined):
            assert_allclose(evaluated(projector, shape, momenta), basis.projectors[name].ravel(), atol=1e-8)


@pytest.mark.parametrize("transverse", [False, True])
@pytest.mark.parametrize(("correlator", "shape", "momenta"), POINTS)
def test_formulas_give_the_numbers(correlator, shape, momenta, transverse):
    assert_formulas_give_the_numbers(complete_basis(correlator, shape, *momenta, transverse=transverse), shape, momenta)


def test_formulas_hold_at_other_momenta_of_the_kind():
    here, there = (complete_basis("gluon", (16, 16, 16), n) for n in ((1, -1, 2), (5, -5, 3)))
    for name, projector in there.projectors.items():
        assert_allclose(
            evaluated(here.projector_expression(name), (16,) * 3, [(5, -5, 3)]), projector.ravel(), atol=1e-12
        )


def test_the_papers_projector_comes_out_in_closed_form():
    basis = named_basis("gluon", "lattice", 3)
    x, y, z = sympy.symbols("p_x p_y p_z")
    p2, p4 = x**2 + y**2 + z**2, x**4 + y**4 + z**4
    generic = basis.at((32,) * 3, (1, 2, 3))
    assert sympy.cancel(generic.projector_expression("F")[0, 0] - (3 * x**2 - p2) / (3 * p4 - p2**2)) == 0
    assert "dependent" in basis.at((32,) * 3, (2, 2, 2)).projector_expression("F").reason
    assert_formulas_give_the_numbers(basis.hatted().at((8, 8, 8), (1, 2, 4)), (8, 8, 8), [(1, 2, 4)])


def test_what_has_no_formula_says_why():
    large = complete_basis("three-gluon", (32,) * 4, (1, 2, 3, 5), (7, -4, 6, 9))
    assert "coupled" in large.projector_expression(large.reduced[-1]).reason
    with pytest.raises(InputError, match="no structure 'x'"):
        large.expression("x")
    with pytest.raises(InputError, match="does not take symbols"):
        Basis({"s": np.sin}).at((8, 8), (1, 2)).expression("s")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("T[iij: q_j (i in t, j in xyz)]", r"$(q_{j})^{\mathrm{T}}_{t t j}$"),
        ("ij: p_i p_j^3", r"$(p_{\mu} p_{\nu}^{3})_{\mu\nu}$"),
        ("ii: 1 (i in xy)", r"$(1)_{\mu\mu},\ \mu\in xy$"),
        ("q^2 p", r"$q_{\mu}^{2} p_{\mu}$"),
        ("[ij]i: p_j", r"$(p_{\nu} \gamma_{\mu} \gamma_{\nu})_{\mu}$"),
        ("delta_ij q_k", r"$\delta_{\mu\nu} q_{\rho}$"),
        ("F", "$F$"),
        ("my $ own_name", r"my \$ own_name"),
    ],
)
def test_labels(name, expected):
    assert label(name) == expected


@pytest.mark.parametrize(
    ("correlator", "shape", "momenta"), [*POINTS, ("three-gluon", (4, 4, 8), [(1, 1, 0), (0, 1, 3)])]
)
def test_labels_are_distinct_and_matplotlib_sets_them(correlator, shape, momenta):
    basis = complete_basis(correlator, shape, *momenta, transverse=True)
    assert len(set(basis.labels.values())) == len(basis.structures)
    for text in basis.labels.values():
        assert text.startswith("$")
        assert MathTextParser("path").parse(text).width > 0
