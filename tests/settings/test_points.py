"""The momenta that a run file's entries stand for."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from run_files import load, section

from hpclat.errors import InputError
from hpclat.settings.momenta import expand

SHAPE = (4, 6, 8)


def test_entries_keep_their_order_and_labels():
    points = section("gluon", momenta=[[3, -3, 7], ["pi", "m", "m"], [0, 0, 0]]).expanded(SHAPE)
    assert points.momenta[:, 0].tolist() == [[-1, 3, -1], [2, 1, 1], [2, 2, 2], [2, 3, 3], [0, 0, 0]]
    assert points.entry.tolist() == [0, 1, 1, 1, 2]
    assert points.labels == ["(3, -3, 7)", "(pi, m, m)", "(0, 0, 0)"]


def test_m_moves_in_both_legs_as_far_as_the_shortest_axis_allows():
    points = section("vertex", pairs=[{"p": [0, 1, "m"], "q": ["-m", 0, "-m"]}]).expanded(SHAPE)
    assert points.momenta.tolist() == [[[0, 1, 1], [-1, 0, -1]], [[0, 1, 2], [2, 0, -2]]]
    assert points.labels == ["p = (0, 1, m), q = (-m, 0, -m)"]


def test_a_multiple_gives_the_diagonal_of_a_long_lattice():
    points = section("gluon", momenta=[["m", "m", "m", "2m"]]).expanded((6, 6, 6, 12))
    assert points.momenta[:, 0].tolist() == [[1, 1, 1, 2], [2, 2, 2, 4], [3, 3, 3, 6]]
    assert points.labels == ["(m, m, m, 2m)"]


def test_m_stops_before_a_multiple_in_any_leg_leaves_the_zone():
    legs = [("m", 0), (0, "-2m"), ("pi", "3m")]
    assert expand(legs, (8, 16)).tolist() == [[[1, 0], [0, -2], [4, 3]], [[2, 0], [0, -4], [4, 6]]]
    assert expand([("-2m", 1)], (8, 4)).tolist() == [[[-2, 1]], [[4, 1]]]


def test_each_multiple_is_stored_in_one_spelling(settings_with):
    settings = settings_with('gluon.momenta=[[1m, -2M, 2*m], ["-1m", "+2 m", "- 3 * m"]]')
    assert settings.gluon.momenta == (("m", "-2m", "2m"), ("-m", "2m", "-3m"))
    assert load(settings.model_dump(mode="json")) == settings


def test_all_has_zero_for_the_gluon_only():
    orbits = [[0, 1], [0, 2], [1, 1], [1, 2], [2, 2]]
    assert section("ghost", momenta="all").expanded((4, 4)).momenta[:, 0].tolist() == orbits
    points = section("gluon", momenta=[[1, 0], "ALL"]).expanded((4, 4))
    assert points.momenta[:, 0].tolist() == [[1, 0], [0, 0], *orbits]
    assert points.labels == ["(1, 0)", "all"]


def test_a_gluon_leg_may_be_zero():
    assert section("three_gluon", pairs=[{"p": [0, 0], "q": [1, 0]}]).expanded((4, 4)).momenta.tolist() == [
        [[0, 0], [1, 0]]
    ]


@given(st.tuples(*(st.integers(1 - extent, extent - 1) for extent in SHAPE)))
def test_components_are_folded_into_the_zone(momentum):
    ((folded,),) = section("gluon", momenta=[momentum]).expanded(SHAPE).momenta
    for given_n, n, extent in zip(momentum, folded, SHAPE, strict=True):
        assert -extent / 2 < n <= extent / 2
        assert (n - given_n) % extent == 0


@pytest.mark.parametrize(
    ("section", "content", "message"),
    [
        ("gluon", {"momenta": [[1, 2]]}, "gluon.momenta[0] = [1, 2]: has 2 components"),
        ("gluon", {"momenta": [[1, 1, 1], [-4, 0, 0]]}, "gluon.momenta[1] = [-4, 0, 0]: lies outside"),
        ("gluon", {"momenta": [[0.5, 0, 0]]}, "whole numbers"),
        ("gluon", {"momenta": [["n", 0, 0]]}, '"pi", "m"'),
        ("gluon", {"momenta": [["0m", 0, 0]]}, "its multiples"),
        ("gluon", {"momenta": [["1.5m", 0, 0]]}, "its multiples"),
        ("gluon", {"momenta": [["-3m", 0, 0]]}, "has no points on the lattice [4, 6, 8]: -3m is beyond ±2"),
        ("gluon", {"momenta": [1, 2, 3]}, "a list of momenta"),
        ("gluon", {"momenta": []}, "a list of momenta"),
        ("gluon", {}, "gluon.momenta is missing"),
        ("ghost", {"momenta": [[0, 0, 0]]}, "must not be zero"),
        ("vertex", {"pairs": [{"p": [0, 0, 0], "q": [1, 0, 0]}]}, "vertex.pairs[0].p = [0, 0, 0]"),
        ("vertex", {"pairs": [{"P": [1, 0, 0], "Q": [0, 0, 0]}]}, "vertex.pairs[0].q = [0, 0, 0]"),
        ("three_gluon", {"pairs": [{"p": [1, 0, 0], "q": [0, 6, 0]}]}, "pairs[0].q = [0, 6, 0]: lies outside"),
    ],
)
def test_refusals(settings_with, section, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        settings_with(**{section: content})
