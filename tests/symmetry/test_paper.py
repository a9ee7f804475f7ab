"""The closed forms of arXiv:1905.00651, typed in here and nowhere in the package."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hpclat.errors import InputError
from hpclat.symmetry import Basis, Undefined, named_basis

MOMENTA = [(1, 5), (16, -3), (2, -7, 11), (16, 1, 0), (1, 2, -3, 16)]


def undefined(decomposition):
    return [name for name, projector in decomposition.projectors.items() if isinstance(projector, Undefined)]


def transverse(n, extent=32):
    p_hat = 2 * np.sin(np.pi * np.array(n) / extent)
    return np.eye(len(n)) - np.outer(p_hat, p_hat) / (p_hat @ p_hat)


@pytest.mark.parametrize("n", MOMENTA)
def test_gluon_projectors(n):
    d, p = len(n), 2 * np.pi * np.array(n) / 32
    p2, p4, delta, pp, squares = p @ p, np.sum(p**4), np.eye(d), np.outer(p, p), np.diag(p**2)
    expected = {
        "A": (delta - pp / p2) / (d - 1),
        "B": (-delta / p2 + d * pp / p2**2) / (d - 1),
        "E": (p4 * delta - p2 * squares) / (d * p4 - p2**2),
        "F": (-p2 * delta + d * squares) / (d * p4 - p2**2),
        "G": (pp - squares) / (p2**2 - p4),
    }
    for basis in ("continuum", "lattice"):
        for name, projector in named_basis("gluon", basis, d).at([32] * d, n).projectors.items():
            assert_allclose(projector, expected.pop(name), atol=1e-12)
    assert not expected


@pytest.mark.parametrize("momenta", [((1, 2, 3), (5, -1, 2)), ((0, 0, 1), (1, 2, 16))])
def test_vertex_projectors(momenta):
    p, q = 2 * np.pi * np.array(momenta) / 32
    p2, q2, pq, pq3, q4, q6 = p @ p, q @ q, p @ q, p @ q**3, np.sum(q**4), np.sum(q**6)
    found = named_basis("ghost-gluon", "continuum", 3).at([32] * 3, *momenta).projectors
    assert_allclose(
        [found["A"], found["B"]], np.array([pq * p - p2 * q, pq * q - q2 * p]) / (pq**2 - q2 * p2), atol=1e-12
    )
    # The printed entry (2, 3) has −pq3 q2; a symmetric matrix needs the sign of (3, 2).
    inverse = np.array(
        [
            [pq3**2 - p2 * q6, pq * q6 - pq3 * q4, p2 * q4 - pq3 * pq],
            [pq * q6 - pq3 * q4, q4**2 - q2 * q6, pq3 * q2 - pq * q4],
            [p2 * q4 - pq3 * pq, pq3 * q2 - pq * q4, pq**2 - p2 * q2],
        ]
    ) / (pq3**2 * q2 - 2 * pq * pq3 * q4 + p2 * q4**2 + pq**2 * q6 - p2 * q2 * q6)
    found = named_basis("ghost-gluon", "lattice", 3).at([32] * 3, *momenta).projectors
    assert_allclose([found[name] for name in "EFG"], inverse @ [q, p, q**3], atol=1e-8)


def test_reconstruction_in_two_dimensions():
    ratios = [
        named_basis("gluon", basis, 2).at((32, 32), (16, 4)).reconstruction_ratio(transverse((16, 4)))
        for basis in ("continuum", "lattice")
    ]
    assert ratios == [pytest.approx(1.1446, abs=5e-5), pytest.approx(1, abs=1e-14)]


@pytest.mark.parametrize(
    ("correlator", "momenta", "lost", "reason"),
    [
        ("gluon", [(3, 3, 3)], "EF", "dependent"),
        ("gluon", [(3, -3, 29)], "EF", "dependent"),
        ("gluon", [(0, 0, 5)], "G", "vanishes"),
        ("gluon", [(0, 0, 0)], "FG", "vanishes"),
        ("ghost-gluon", [(1, 1, 1), (1, 1, 7)], "EFG", "dependent"),
    ],
)
def test_special_momenta_leave_form_factors_undefined_but_still_reconstruct(correlator, momenta, lost, reason):
    basis = named_basis(correlator, "lattice", 3).at([32] * 3, *momenta)
    assert undefined(basis) == list(lost)
    tensor = sum(k * structure for k, structure in enumerate(basis.structures.values(), 1))
    assert reason in basis.form_factors(tensor)[lost[0]].reason
    assert_allclose(basis.reconstruct(tensor), tensor, atol=1e-13)


def test_dependence_is_decided_exactly():
    nearly_diagonal = (10**12, 10**12, 10**12 + 1)
    lattice = named_basis("gluon", "lattice", 3)
    assert undefined(lattice.at([4 * 10**12] * 3, nearly_diagonal)) == []
    assert undefined(lattice.at((6, 12, 18), (1, 2, 3))) == ["E", "F"]


@pytest.mark.parametrize("d", [2, 3, 4])
def test_higher_bases_span_everything_at_generic_momenta(d):
    p, q = (1, 3, 6, 10)[:d], (-2, 7, 4, 5)[:d]
    assert len(named_basis("vector", "lattice", d).at([32] * d, p).reduced) == d
    assert len(named_basis("gluon", "higher", d).at([32] * d, p).reduced) == d * (d + 1) // 2
    assert len(named_basis("ghost-gluon", "higher", d).at([32] * d, p, q).reduced) == d
    assert len(named_basis("three-gluon", "lattice", d).at([32] * d, p, q).reduced) == d**3


def test_a_users_basis_is_exact_if_polynomial_and_else_states_its_precision():
    own = Basis({"a": lambda p: np.eye(len(p)), "b": lambda p: np.diag(p**2), "c": lambda p: np.outer(p, p)})
    assert own.at([8] * 3, (2, 2, 2)).precision == 0
    assert undefined(own.at([8] * 3, (2, 2, 2))) == undefined(own.hatted().at([8] * 3, (2, 2, 2))) == ["a", "b"]
    hatted = own.hatted().at([32] * 3, (1, 5, 16))
    p_hat2 = np.sum(4 * np.sin(np.pi * np.array([1, 5, 16]) / 32) ** 2)
    assert hatted.precision == 1e-10
    assert hatted.form_factors(transverse((1, 5, 16))) == pytest.approx({"a": 1, "b": 0, "c": -1 / p_hat2})


def test_a_structure_that_is_zero_but_for_rounding_or_infinite_is_undefined():
    assert undefined(Basis({"s": np.sin, "p": lambda p: p}).at((8, 8), (4, 0))) == ["s"]
    assert undefined(Basis({"unit": lambda p: p / np.sqrt(p @ p)}).at((8, 8), (0, 0))) == ["unit"]


@pytest.mark.parametrize(
    ("structures", "message"),
    [({}, "real structures"), ({"a": lambda p: p, "b": np.diag}, "one rank"), ({"a": lambda p, q: q}, "called with p")],
)
def test_bad_bases_are_refused(structures, message):
    with pytest.raises(InputError, match=message):
        Basis(structures).at((8, 8), (1, 2))
