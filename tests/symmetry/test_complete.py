import json
from functools import cache
from itertools import product

import numpy as np
import plain
import pytest
from fields import REFERENCE, reference
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hpclat.symmetry import (
    Undefined,
    complete_basis,
    continuum_is_complete,
    elements,
    named_basis,
    special_momenta,
    transform,
)

RANKS = {"gluon": 2, "ghost-gluon": 1, "three-gluon": 3}


@pytest.mark.parametrize("case", json.loads((REFERENCE / "structures.json").read_text()), ids=str)
def test_counts_match_the_reference(case):
    arguments = case["correlator"], case["shape"], *case["momenta"]
    assert len(complete_basis(*arguments).structures) == case["structures"]
    assert len(complete_basis(*arguments, transverse=True).structures) == case["transverse"]


@st.composite
def kinematics(draw, shapes):
    """Components are few, so that equal ones, zeros and the zone boundary are common."""
    correlator, shape = draw(st.sampled_from(list(RANKS))), draw(st.sampled_from(shapes))
    momentum = st.tuples(*(st.sampled_from([1, N // 2, -1, 0, 2, N // 2]) for N in shape))
    momenta = np.array([draw(momentum) for _ in range(1 if correlator == "gluon" else 2)])
    assume(correlator != "ghost-gluon" or momenta.any(axis=1).all())
    return correlator, shape, momenta


@cache
def configuration(shape):
    links = reference("landau", "x".join(map(str, shape)))
    return links, plain.dense_ghost_matrix(links) if links.size < 3000 else None


def measured(correlator, shape, p, q=None):
    links, ghost = configuration(shape)
    if correlator == "gluon":
        return plain.gluon(links, p)
    at_p, at_q, at_k = (plain.gluon_field(links, n) for n in (p, q, -p - q))
    if correlator == "ghost-gluon":
        return np.einsum("abc,ab,cm->m", plain.structure_constants(2), ghost(p, q), at_k)
    return np.einsum("abc,al,bm,cn->lmn", plain.structure_constants(2), at_p, at_q, at_k, optimize=True)


@pytest.mark.parametrize("shape", [(6, 8), (6, 6, 6), (4, 6, 8), (4, 4, 6, 4)])
@given(data=st.data())
def test_an_orbit_averaged_configuration_is_reconstructed_to_rounding(shape, data):
    correlator, _, momenta = data.draw(kinematics([shape]))
    assume(correlator != "ghost-gluon" or len(shape) < 4)  # its dense inverse would take too long
    bare = [transform(g.T, measured(correlator, shape, *momenta @ g.T), RANKS[correlator]) for g in elements(shape)]
    average, tolerance = np.mean(bare, axis=0), 1e-11 * max(np.abs(bare).max(), 1)
    for transverse in (False, True):
        basis = complete_basis(correlator, shape, *momenta, transverse=transverse)
        rebuilt = sum(value * basis.structures[name] for name, value in basis.form_factors(average).items())
        assert_allclose(rebuilt, average, atol=tolerance, rtol=0)
        assert_allclose(basis.reconstruct(average), average, atol=tolerance, rtol=0)


@given(kinematics([(8, 8), (8, 8, 8), (4, 8, 4), (6, 6, 6, 6)]), st.data())
def test_form_factors_are_invariant_under_the_group(case, data):
    correlator, shape, momenta = case
    tensor = np.random.default_rng(0).normal(size=[len(shape)] * RANKS[correlator])
    g = data.draw(st.sampled_from(list(elements(shape)[::-1])))
    for decompose in (
        lambda n: complete_basis(correlator, shape, *n),
        lambda n: complete_basis(correlator, shape, *n, transverse=True),
        lambda n: named_basis(correlator, "continuum", len(shape)).at(shape, *n),
    ):
        before = decompose(momenta).form_factors(tensor)
        after = decompose(momenta @ g.T).form_factors(transform(g, tensor, RANKS[correlator]))
        assert list(before) == list(after)
        for name, value in before.items():
            assert after[name] == (value if isinstance(value, Undefined) else pytest.approx(value, rel=1e-8, abs=1e-9))


@pytest.mark.parametrize(("correlator", "momenta"), [("gluon", [(4, 1, -2)]), ("ghost-gluon", [(1, 4, 0), (2, -1, 4)])])
def test_lattice_form_factors_are_invariant_under_every_element(correlator, momenta):
    shape, rank, basis = (8, 8, 8), RANKS[correlator], named_basis(correlator, "lattice", 3)
    tensor = np.random.default_rng(0).normal(size=[3] * rank)
    expected = pytest.approx(basis.at(shape, *momenta).form_factors(tensor))
    for g in elements(shape):
        assert basis.at(shape, *momenta @ g.T).form_factors(transform(g, tensor, rank)) == expected


def test_the_order_of_structures_is_fixed_and_gives_the_papers_bases():
    assert list(complete_basis("ghost-gluon", [32] * 3, (1, 2, 3), (5, -1, 2)).structures) == ["q", "p", "q^3"]
    assert list(complete_basis("gluon", [32] * 3, (1, 2, 3)).structures) == [
        *("ii: 1", "ii: p_i^2", "ij: p_i p_j"),
        *("ii: p_i^4", "ij: p_i p_j^3", "ij: p_i^3 p_j^3"),
    ]


def test_the_manuals_worked_example():
    unit, basis = 2 * np.pi / 8, complete_basis("gluon", (8, 8, 8), (1, 2, 2))
    assert list(basis.structures) == ["ii: 1", "ii: p_i^2", "ij: p_i p_j", "ij: p_i p_j^3"]
    assert_allclose(basis.structures["ij: p_i p_j^3"] / unit**4, [[0, 5, 5], [5, 0, 16], [5, 16, 0]])


def test_special_momenta_of_the_gluon():
    on_axis_or_diagonal = {(0, 0, m) for m in range(5)} | {(m, m, m) for m in range(5)}
    assert {tuple(p) for (p,) in special_momenta("gluon", (8, 8, 8))} == on_axis_or_diagonal


@pytest.mark.parametrize(("correlator", "shape"), [("ghost-gluon", (4, 4, 4)), ("three-gluon", (4, 4))])
def test_the_search_for_special_pairs_misses_no_orbit(correlator, shape):
    p = np.array([0, 1, 1][: len(shape)])
    keeping = [g for g in elements(shape) if (g @ p == p).all()]
    listed = {tuple(g @ q) for _, q in special_momenta(correlator, shape, p) for g in keeping}
    zone = [q for q in product(range(-1, 3), repeat=len(shape)) if any(q)]
    complete = {q for q in zone if continuum_is_complete(correlator, shape, p, q)}
    assert complete and complete == listed & set(zone)
