import tracemalloc
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpclat.errors import InputError
from hpclat.symmetry import elements, invariant, orbit, stabiliser, transform
from hpclat.symmetry.momenta import orbit_count, orbit_representatives

ORDERS = {(8, 8): 8, (6, 8): 4, (6, 6, 6): 48, (4, 6, 4): 16, (4, 6, 8): 8, (4, 4, 4, 4): 384, (4, 4, 6, 4): 96}


@pytest.mark.parametrize(("shape", "order"), ORDERS.items())
def test_elements_form_a_group_of_the_known_order(shape, order):
    group = elements(shape)
    members = {g.tobytes() for g in group}
    assert len(group) == len(members) == order
    assert {(group[-1] @ g).tobytes() for g in group} == {g.T.copy().tobytes() for g in group} == members
    assert (np.abs(group) @ shape == shape).all()


@pytest.mark.parametrize("shape", ORDERS)
def test_orbits_fill_the_zone_and_obey_the_orbit_stabiliser_theorem(shape):
    orbits = [(n, orbit(n, shape)) for n in orbit_representatives(shape)]
    everything = np.concatenate([members for _, members in orbits])
    assert len(everything) == len(np.unique(everything, axis=0)) == np.prod(shape)
    assert all(len(members) * len(stabiliser(n, shape)) == ORDERS[shape] for n, members in orbits)


def test_transform_is_the_tensor_law():
    tensors = np.random.default_rng(1).normal(size=(2, 3, 3, 3))
    for g in elements((4, 4, 4)):
        assert np.array_equal(transform(g, tensors, 3), np.einsum("ia,jb,kc,nabc->nijk", g, g, g, tensors))


@given(st.lists(st.integers(-20, 20), min_size=2, max_size=2))
def test_two_dimensions_have_two_independent_invariants(p):
    p2, p4, p6, p8 = (invariant(p, power) for power in (2, 4, 6, 8))
    assert 2 * p6 == 3 * p2 * p4 - p2**3
    assert 6 * p8 == 3 * p4**2 - 3 * p2**4 + 6 * p2**2 * p4


def test_mixed_invariants_are_scalars_and_odd_ones_are_refused():
    p, q = np.array([1, -2, 5]), np.array([3, 4, -7])
    assert {invariant(g @ p, 1, g @ q, 3) for g in elements((8, 8, 8))} == {27 - 128 - 1715}
    with pytest.raises(InputError, match="even sum"):
        invariant(p, 1, q, 2)


def test_scalars_of_integers_do_not_overflow():
    assert invariant([100, 1], 10) == pytest.approx(1e20)
    with pytest.raises(InputError, match="100 at most"):
        invariant([1, 2], 10**30)


def test_representatives_keep_their_order():
    pairs = combinations_with_replacement(range(4), 2)
    expected = [[x, y, z, t] for (x, z), y, t in product(pairs, range(3), range(2))]
    assert orbit_representatives((6, 4, 6, 2)).tolist() == expected
    assert orbit_representatives((6,) * 4).tolist() == [list(n) for n in combinations_with_replacement(range(4), 4)]
    assert all(orbit_count(shape) == len(orbit_representatives(shape)) for shape in ORDERS)


@pytest.mark.parametrize(("shape", "count"), [((512,) * 3, 2_862_209), ((128,) * 4, 814_385)])
def test_representatives_need_memory_by_orbits_and_not_by_sites(shape, count):
    tracemalloc.start()
    momenta = orbit_representatives(shape)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(momenta) == orbit_count(shape) == count
    assert peak < 2 * momenta.nbytes
