"""Four gluons, quarks and legs without a name, against tensors that the bases had no part in."""

import json
from itertools import product

import numpy as np
import pytest
from fields import REFERENCE
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hpclat.errors import InputError
from hpclat.symmetry import (
    Basis,
    Gammas,
    Legs,
    bilinear,
    complete_basis,
    continuum_is_complete,
    elements,
    special_momenta,
)
from hpclat.symmetry.paper import named_bases

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
CHIRAL = np.array([*(np.kron(PAULI[1], sigma) for sigma in PAULI), np.kron(PAULI[0], np.eye(2))])
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4, 2)) @ [1, 1j])[0]
REPRESENTATIONS = [CHIRAL, ROTATION @ CHIRAL @ ROTATION.conj().T]


def rebuilt(basis, tensor):
    return sum((value * basis.structures[name] for name, value in basis.form_factors(tensor).items()), 0 * tensor)


@pytest.mark.parametrize("case", json.loads((REFERENCE / "more_structures.json").read_text()), ids=str)
def test_counts_match_the_reference(case):
    assert len(complete_basis(case["correlator"], case["shape"], *case["momenta"]).structures) == case["structures"]


@pytest.mark.parametrize("case", json.loads((REFERENCE / "bilinear_structures.json").read_text()), ids=str)
def test_the_counts_of_bilinears_match_the_reference(case):
    point = case["shape"], *case["momenta"]
    counts = {kind: len(complete_basis(bilinear(kind), *point).structures) for kind in case["structures"]}
    assert counts == case["structures"]


def wilson_propagator(gammas, p, mass=0.1):
    return np.linalg.inv(1j * np.tensordot(np.sin(p), gammas, 1) + (mass + np.sum(1 - np.cos(p))) * np.eye(4))


@pytest.mark.parametrize("gammas", REPRESENTATIONS)
@pytest.mark.parametrize(
    "n", [(1, 2, 3, 0.5), (1, -1, 0, 7.5), (4, 0, 1, -0.5), (2, 2, 2, 4), (0, 0, 0, 0), (0.3, -0.3, 1.7, 2.5)]
)
def test_the_free_wilson_propagator_is_reconstructed(gammas, n):
    shape, dirac = (8, 8, 8, 16), Gammas(gammas)
    propagator = wilson_propagator(gammas, 2 * np.pi * np.array(n) / shape)
    components = dirac.components(propagator)
    assert_allclose(dirac.matrices(rebuilt(complete_basis("quark", shape, n), components)), propagator, atol=1e-12)


@pytest.mark.parametrize("gammas", REPRESENTATIONS)
def test_the_wilson_propagators_form_factors(gammas):
    shape, n = (8, 8, 8, 16), (1, 1, 0, 0.5)
    p = 2 * np.pi * np.array(n) / shape
    mass = 0.1 + np.sum(1 - np.cos(p))
    expected = np.array([mass, -1j * np.sin(p[0]) / p[0], -1j * np.sin(p[3]) / p[3]]) / (
        mass**2 + np.sum(np.sin(p) ** 2)
    )
    found = complete_basis("quark", shape, n).form_factors(Gammas(gammas).components(wilson_propagator(gammas, p)))
    assert list(found) == ["[]: 1", "[i]: p_i (i in xyz)", "[i]: p_i (i in t)"]
    assert_allclose(list(found.values()), expected)


@settings(max_examples=15)
@given(st.lists(st.sampled_from([1, 2, 0, -1]), min_size=8, max_size=8), st.sampled_from([0, 0.5]))
def test_the_wilson_vertex_between_its_propagators_is_reconstructed(integers, half):
    shape, gammas = (4, 4, 4, 6), REPRESENTATIONS[1]
    n = np.reshape(integers, (2, 4)) + np.array([0, 0, 0, half])
    p, q = 2 * np.pi * n / shape
    middle = ((p - q) / 2)[:, None, None]
    vertex = 1j * gammas * np.cos(middle) + np.eye(4) * np.sin(middle)
    tensor = Gammas(gammas).components(wilson_propagator(gammas, p) @ vertex @ wilson_propagator(gammas, -q), axis=0)
    assert_allclose(rebuilt(complete_basis("quark-gluon", shape, *n), tensor), tensor, atol=1e-9)
    k_hat = 2 * np.sin((p + q) / 2).round(14)
    tensor = tensor - np.outer(tensor @ k_hat, k_hat) / (k_hat @ k_hat or 1)
    assert_allclose(rebuilt(complete_basis("quark-gluon", shape, *n, transverse=True), tensor), tensor, atol=1e-9)


@pytest.mark.parametrize(
    "n", [[(1, 1, 0, 0.5), (-1, -1, 0, -0.5)], [(1.3, 1.3, 0, 0), (-1.3, 0, -1.3, 0)], [(2, 1, 1, 1), (2, -1, -1, -1)]]
)
def test_free_bilinears_are_reconstructed(n):
    shape, dirac = (4, 4, 4, 4), Gammas(REPRESENTATIONS[1])
    left, right = (wilson_propagator(REPRESENTATIONS[1], k) for k in 2 * np.pi * np.array(n) / shape * [[1], [-1]])
    tensor = dirac.components(left @ dirac.matrices(np.eye(16)) @ right, axis=0)
    assert_allclose(rebuilt(complete_basis("bilinear", shape, *n), tensor), tensor, atol=1e-12)


def transverse_field(field, n):
    """Ã^a_μ(n) of a field [x…, μ, a] that lives on the links' midpoints, less its longitudinal part."""
    shape = field.shape[:-2]
    p = 2 * np.pi * np.array(n) / shape
    waves = np.exp(-1j * np.tensordot(p, np.indices(shape), 1))
    transform = np.tensordot(waves, field, len(shape)) * np.exp(-0.5j * p)[:, None]
    p_hat = 2 * np.sin(p / 2).round(14)
    return transform - np.outer(p_hat, p_hat @ transform) / (p_hat @ p_hat or 1)


def four_gluon(field, momenta):
    a, b, c, d = (transverse_field(field, n) for n in (*momenta, -momenta.sum(axis=0)))
    return np.einsum("mne,rse->mnrs", np.cross(a[:, None], b), np.cross(c[:, None], d))


@pytest.mark.parametrize(
    ("shape", "momenta"),
    [
        ((4, 4), [(1, 2), (1, 2), (1, 2)]),
        ((4, 6), [(1, 3), (2, 1), (1, 3)]),
        ((4, 4, 4), [(1, 0, 0), (0, 1, 0), (0, 0, 1)]),
        ((4, 4, 4), [(1, 2, 0), (1, 2, 0), (1, 2, 0)]),
        ((4, 4, 4), [(1, 2, 0), (0, 1, 2), (2, 0, 1)]),
        ((4, 4, 4), [(0, 0, 0), (1, 1, 2), (1, 1, 2)]),
    ],
)
def test_averaged_four_gluon_correlators_span_just_the_transverse_basis(shape, momenta):
    momenta, legs, rng = np.array(momenta), Legs(["gluon"] * 4), np.random.default_rng(1)
    basis = complete_basis("four-gluon", shape, *momenta, transverse=True)
    fields = rng.normal(size=(len(basis.structures) + 2, *shape, len(shape), 3))
    averages = np.array(
        [
            np.mean([legs.transform(g.T, four_gluon(field, momenta @ g.T)) for g in elements(shape)], axis=0)
            for field in fields
        ]
    )
    assert_allclose([rebuilt(basis, average) for average in averages], averages, atol=1e-8)
    assert np.linalg.matrix_rank(averages.reshape(len(fields), -1), tol=1e-8) == len(basis.structures)


def test_a_generic_four_gluon_point_in_four_dimensions():
    point = (32,) * 4, (1, 2, 3, 5), (7, -4, 6, 9), (-3, 8, 1, -2)
    for transverse, count in ((False, 4**4), (True, 3**4)):
        basis = complete_basis("four-gluon", *point, transverse=transverse)
        structures, projectors = (np.reshape(list(x.values()), (-1, 256)) for x in (basis.structures, basis.projectors))
        assert_allclose(projectors @ structures.T, np.eye(count), atol=1e-7)


def test_legs_without_a_name():
    two_ghosts_and_two_gluons = Legs(["ghost", "ghost", "gluon", "gluon"], {(0, 1, 3, 2): 1})
    assert len(complete_basis(two_ghosts_and_two_gluons, (16,) * 3, (1, 2, 3), (5, -1, 2), (2, 7, 1)).reduced) == 9
    assert len(complete_basis(two_ghosts_and_two_gluons, (16,) * 3, (1, 2, 3), (5, 2, -1), (-3, -2, -1)).reduced) == 6
    assert named_bases(two_ghosts_and_two_gluons) == named_bases("quark") == {}
    assert named_bases(Legs(["gluon", "ghost", "ghost"])) == named_bases("vertex")
    gluon_first = Legs(["gluon", "quark", "quark"], {(0, 2, 1): -1})
    assert len(complete_basis(gluon_first, (4,) * 4, (-1, -2, -1, 0), (1, 1, 0, 0)).reduced) == 18
    with pytest.raises(InputError, match="1024 components"):
        complete_basis(Legs(["gluon"] * 6), (4,) * 4, *np.ones((5, 4), dtype=int))


def test_the_continuum_quark_basis_is_complete_where_the_search_says():
    slash = Basis({"B": lambda p: np.eye(16)[0], "A": lambda p: p @ np.eye(16, dtype=int)[1:5]})
    shape, found = (6,) * 4, set()
    for n in product(range(4), repeat=4):
        if list(n) == sorted(n):
            structures = np.array(list(complete_basis("quark", shape, n).structures.values()))
            spans = np.allclose(slash.at(shape, n).reconstruct(structures), structures)
            assert continuum_is_complete("quark", shape, n) == spans
            found |= {n} if spans else set()
    assert found == {tuple(p) for (p,) in special_momenta("quark", shape)}
    assert (0, 1, 1, 1) in found and (0, 0, 1, 2) not in found


@pytest.mark.parametrize(
    ("gammas", "cause"),
    [
        (CHIRAL[:3], "four 4×4"),
        (CHIRAL * [[[1j]], [[1j]], [[1j]], [[1]]], "square to 1"),
        (CHIRAL[[0, 1, 2, 2]], "anticommute"),
    ],
)
def test_wrong_gamma_matrices_are_refused(gammas, cause):
    with pytest.raises(InputError, match=cause):
        Gammas(gammas)
