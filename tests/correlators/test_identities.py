"""What holds exactly on each configuration."""

import numpy as np
import plain
import pytest
from fields import alone, assert_close, fixed, measured, reference, spread_out
from hypothesis import given, settings
from hypothesis import strategies as st

from hpclat.lattice.decomposition import Decomposition
from hpclat.symmetry.group import elements

CUBE = reference("landau", "6x6x6")
GROUP = elements((6, 6, 6))
DATASETS = {"gluon/tensor": 2, "ghost/value": 0, "vertex/vector": 1, "three_gluon/tensor": 3}
inside = st.lists(st.integers(-2, 2), min_size=3, max_size=3).filter(any).map(np.array)
anywhere = st.lists(st.integers(-2, 3), min_size=3, max_size=3).filter(any).map(np.array)
few = settings(max_examples=8)


@pytest.fixture(scope="module", params=["su2", "su3"])
def cube(request):
    return CUBE if request.param == "su2" else fixed(alone(plain.random_links((6, 6, 6), 0, 0.4, 3)), theta=1e-27)[1]


def at(p, q, links, **options):
    one, two = {"momenta": [p.tolist()]}, {"pairs": [{"p": p.tolist(), "q": q.tolist()}]}
    options = {"average": False} | options
    field = alone(links)
    rows = measured(field, gluon=one | options, ghost=one | options, vertex=two | options, three_gluon=two | options)
    return {name: np.asarray(value)[0] for name, value in rows.items() if np.ndim(value)}


def hatted(n):
    return 2 * np.sin(np.pi * n / 6)


def turned(matrix, tensor):
    for _ in range(tensor.ndim):
        tensor = np.tensordot(tensor, matrix, (0, 1))
    return tensor


@few
@given(anywhere, anywhere)
def test_gluon_legs_are_transverse(cube, p, q):
    values, k = at(p, q, cube), -p - q
    three = values["three_gluon/tensor"]
    contractions = [hatted(p) @ values["gluon/tensor"], hatted(k) @ values["vertex/vector"]]
    contractions += [np.tensordot(hatted(n), three, (0, leg)) for leg, n in enumerate([p, q, k])]
    assert np.abs(values["gluon/tensor"]).max() > 1e-3
    assert max(np.abs(contraction).max() for contraction in contractions) < 1e-12


@few
@given(inside, inside)
def test_reversing_conjugates_and_exchanging_negates(cube, p, q):
    values, reversed_, exchanged = at(p, q, cube), at(-p, -q, cube), at(q, p, cube)
    for name in DATASETS:
        assert_close(reversed_[name], values[name].conj(), 1e-12, scale=1)
    assert_close(exchanged["vertex/vector"], -values["vertex/vector"], 1e-12, scale=1)
    assert_close(exchanged["three_gluon/tensor"], -values["three_gluon/tensor"].swapaxes(0, 1), 1e-12, scale=1)


@few
@given(inside, inside, st.sampled_from(list(GROUP)))
def test_rotating_the_configuration_rotates_the_tensors(cube, p, q, g):
    values, rotated = at(p, q, cube), at(g @ p, g @ q, plain.rotated(cube, g))
    for name in DATASETS:
        assert_close(rotated[name], turned(g, values[name]), 1e-12, scale=1)


def test_a_global_colour_rotation_changes_nothing(cube):
    g = plain.random_elements(np.random.default_rng(0), (1, 1, 1), colours=plain.colours(cube))
    p, q = np.array([1, 3, 0]), np.array([2, -1, 1])
    values, rotated = at(p, q, cube), at(p, q, plain.gauge_transformed(cube, g))
    for name in DATASETS:
        assert_close(rotated[name], values[name])


@pytest.mark.parametrize(
    ("name", "p", "q"),
    [("6x6x6", [1, 3, 2], [3, 1, -1]), ("4x6x8", [2, 1, 0], [1, 3, 3]), ("su3/4x6x8", [2, 1, 0], [1, 3, 3])],
)
def test_the_orbit_average_is_the_mean_over_rotated_configurations(name, p, q):
    links, p, q = reference("landau", name), np.array(p), np.array(q)
    group = elements(plain.lattice(links))
    bare = [at(p, q, plain.rotated(links, g.T)) for g in group]
    averaged = at(p, q, links, average=True, images=True)
    for dataset in DATASETS:
        assert_close(averaged[dataset], np.mean([values[dataset] for values in bare], axis=0))
        images = [turned(g, values[dataset]) for g, values in zip(group, bare, strict=True)]
        assert_close(averaged[dataset.split("/")[0] + "/images"], images)


@pytest.mark.parametrize("average", [False, True])
def test_the_propagator_without_the_half_link_phase(average):
    section = {"momenta": [[1, 3, -2]], "half_link_phase": False, "average": average}
    found = measured(alone(CUBE), gluon=section)["gluon/tensor"][0]
    group = GROUP if average else GROUP[:1]
    assert_close(found, np.mean([plain.gluon(plain.rotated(CUBE, g), [1, 3, -2], False) for g in group], axis=0))


@pytest.mark.mpi
def test_the_propagator_on_every_orbit(world):
    links = reference("landau", "4x4x6x4")
    rows = measured(spread_out(Decomposition(world, (4, 4, 6, 4)), links), gluon={"momenta": "all"})
    points = [(a, b, z, c) for a in range(3) for b in range(a, 3) for c in range(b, 3) for z in range(4)]
    images = [plain.rotated(links, g) for g in elements((4, 4, 6, 4))]
    assert len(rows["gluon/tensor"]) == len(points)
    for index in 0, 7, 22, 39:
        expected = np.mean([plain.gluon(image, points[index]) for image in images], axis=0)
        assert_close(rows["gluon/tensor"][index], expected)


def test_the_three_gluon_dressing_is_the_propagator_of_each_leg():
    p, q = np.array([1, 3, 0]), np.array([2, 1, -1])
    rows = measured(alone(CUBE), three_gluon={"pairs": [{"p": p.tolist(), "q": q.tolist()}], "dressing": True})
    for name, n in ("p", p), ("q", q), ("k", -p - q):
        expected = np.mean([plain.gluon(plain.rotated(CUBE, g), n) for g in GROUP], axis=0)
        assert_close(rows[f"three_gluon/gluon_{name}"][0], expected)
