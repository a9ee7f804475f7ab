"""The sources of the Faddeev-Popov solves."""

import itertools

import numpy as np
import plain
import pytest
from fields import alone, assert_close, each_group, fixed, measured, measurement
from hypothesis import given
from hypothesis import strategies as st
from run_files import load

from hpclat.errors import InputError
from hpclat.modes.plane_waves import choose_sources


def released_choice(edges):
    """The dressings of stored runs were averaged over these sources, so the choice must not change."""
    sources = {a for a, b in edges if a == b}
    while left := {frozenset(edge) for edge in edges if not sources & set(edge)}:
        partners = {node: {n for edge in left if node in edge for n in edge} - {node} for edge in left for node in edge}
        sure = [min(others) for others in partners.values() if len(others) == 1]
        sources.add(max(sure or partners, key=lambda node: (len(partners[node]), -node)))
    return sorted(sources)


@given(st.integers(0, 1000), st.integers(0, 60))
def test_the_choice_of_plane_waves(seed, count):
    edges = np.random.default_rng(seed).integers(1, 30, (count, 2))
    assert choose_sources(edges, (2, 64)) == released_choice(edges.tolist())


@each_group
def test_point_sources_at_every_site_give_the_plane_waves_ghost(group):
    field = alone(fixed(alone(plain.random_links((2, 4), spread=0.3, colours=group.colours)), theta=1e-27)[1])
    ghost = {"momenta": "all"}
    points = [
        measured(field, ghost=ghost | {"source": "point", "position": y})["ghost/value"]
        for y in itertools.product(range(2), range(4))
    ]
    assert np.ptp(points, axis=0).min() > 1e-3
    assert_close(np.mean(points, axis=0), measured(field, ghost=ghost)["ghost/value"])


@each_group
def test_point_sources_at_every_site_give_the_plane_waves_vertex(group):
    field = alone(fixed(alone(plain.random_links((2, 4), spread=0.3, colours=group.colours)), theta=1e-27)[1])
    vertex = {"pairs": [{"p": [1, 1], "q": [0, "m"]}], "dressing": True}
    points = [measured(field, vertex=vertex | {"source": "point", "position": y}) for y in np.ndindex(2, 4)]
    exact = measured(field, vertex=vertex, ghost={"momenta": [[1, 1]]})
    assert_close(np.mean([rows["vertex/vector"] for rows in points], axis=0), exact["vertex/vector"])
    assert_close(np.mean([rows["vertex/ghost_p"] for rows in points], axis=0), exact["ghost/value"][[0, 0]])


def test_the_ghost_and_the_vertex_share_their_point_sources():
    field = alone(fixed(alone(plain.random_links((6, 4), spread=0.3)), theta=1e-27)[1])
    ghost = {"momenta": [[1, 1]], "source": "point", "sources": 2}
    vertex = {"pairs": [{"p": [1, 1], "q": [0, 1]}], "source": "point", "sources": 3}
    rows = measured(field, ghost=ghost, vertex=vertex)
    assert rows["solver/solves"] == 3
    assert_close(rows["ghost/value"], measured(field, ghost=ghost)["ghost/value"])


def test_random_positions_cover_the_lattice_and_are_averaged():
    field = alone(fixed(alone(plain.random_links((2, 4), spread=0.3)), theta=1e-27)[1])
    ghost = {"momenta": [[1, 1]], "source": "point"}
    two = measurement(field, ghost=ghost | {"sources": 2})
    assert len({two.workspace.drawn_site(number, 0) for number in range(60)}) == 8
    sites = [two.workspace.drawn_site(7, k) for k in range(2)]
    each = [measured(field, ghost=ghost | {"position": y})["ghost/value"] for y in sites]
    rows = two.take(1, 7)
    assert rows["solver/solves"] == 2
    assert_close(rows["ghost/value"], np.mean(each, axis=0), 1e-8)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"sources": 2}, 'needs source = "point"'),
        ({"position": [0, 0]}, 'needs source = "point"'),
        ({"source": "point", "position": [0, 4]}, "must be a site of the lattice"),
        ({"source": "point", "position": [0, 0], "sources": 2}, "sources must be 1"),
    ],
)
def test_refusals(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        load({"output": "x.h5", "lattice": {"shape": [4, 4]}, "ghost": {"momenta": "all"} | keys})
