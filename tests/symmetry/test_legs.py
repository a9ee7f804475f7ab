import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hpclat.errors import InputError
from hpclat.symmetry import Legs, complete_basis, continuum_is_complete, elements, named_basis, transform
from hpclat.symmetry.legs import LEGS


def test_legs_are_equal_however_their_group_is_generated():
    by_cycle = Legs(("gluon",) * 3, {(1, 2, 0): 1, (2, 1, 0): -1})
    assert len(by_cycle.exchanges) == 6
    assert {by_cycle} == {LEGS["three-gluon"]}
    assert by_cycle != Legs(["gluon"] * 3, {(1, 2, 0): 1, (2, 1, 0): 1})


@pytest.mark.parametrize(
    ("name", "momenta", "shape", "part"),
    [
        ("ghost", 1, (), "real"),
        ("ghost-gluon", 2, (4,), "imaginary"),
        ("four-gluon", 3, (4, 4, 4, 4), "real"),
        ("quark-gluon", 2, (16, 4), "complex"),
    ],
)
def test_what_legs_tell(name, momenta, shape, part):
    legs = Legs.from_json(LEGS[name].to_json())
    assert legs == LEGS[name]
    assert (legs.momenta, legs.tensor_shape(4), legs.part) == (momenta, shape, part)


def test_the_group_acts_on_a_batch_and_rank_one_of_the_dirac_axis_is_a_vector():
    random, legs = np.random.default_rng(0), LEGS["quark-gluon"]
    batch = random.normal(size=(3, 16, 4))
    for g, h in random.choice(elements((4,) * 4), size=(20, 2)):
        moved = legs.transform(g, batch)
        assert_array_equal(legs.transform(h, moved), legs.transform(h @ g, batch))
        assert_array_equal(moved[:, 1:5], transform(g, batch[:, 1:5], 2))
        assert_array_equal(moved[:, 15], round(np.linalg.det(g)) * batch[:, 15] @ g.T)
        assert_array_equal(LEGS["ghost"].transform(g, batch), batch)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("gluon",), "a list of kinds"),
        ((["gluon"] * 1000,), "2 to 6 legs"),
        ((["gluon", "photon"],), "'photon'"),
        ((["quark", "gluon"],), "pair of quark legs"),
        ((["gluon"] * 2, [(1, 0)]), "orders of legs to signs"),
        ((["gluon"] * 2, {(2, 1): 1}), "legs 0 to 1 once"),
        ((["gluon"] * 2, {(1, 0): 2}), "1 or -1"),
        ((["ghost", "ghost", "gluon"], {(2, 1, 0): 1}), "a gluon in the place of a ghost"),
        ((["gluon"] * 3, {(1, 2, 0): -1}), "contradict"),
        ((["gluon"] * 3, {(1, 0, 2): -1, (0, 2, 1): 1}), "contradict"),
        ((["gluon"] * 4, {(1, 0, 2, 3): 1, (2, 3, 0, 1): 1}, True), "Jacobi"),
    ],
)
def test_impossible_legs(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Legs(*arguments)


@pytest.mark.parametrize("text", ["", "[]", '{"legs": 2}'])
def test_a_damaged_description(text):
    with pytest.raises(InputError, match="no description of legs"):
        Legs.from_json(text)


@pytest.mark.parametrize("correlator", ["vertex", "ghost_gluon", Legs(["ghost", "ghost", "gluon"], {(1, 0, 2): -1})])
def test_every_spelling_and_the_legs_themselves_are_accepted(correlator):
    point = (8, 8, 8), (1, 2, 3), (2, -1, 1)
    assert list(complete_basis(correlator, *point).structures) == ["q", "p", "q^3"]
    assert list(named_basis(correlator, "continuum", 3).structures) == ["A", "B"]
    assert not continuum_is_complete(correlator, *point)
