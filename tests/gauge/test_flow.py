import json

import numpy as np
import plain
import pytest
from fields import (
    REFERENCE,
    alone,
    assert_close,
    collected,
    each_group,
    every_decomposition,
    one_decomposition,
    reference,
    spread_out,
    spread_out_numbers,
)

from hpclat.gauge.flow import Flow
from hpclat.gauge.links import GroupField
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.sites import cells, get, put
from hpclat.lattice.world import World
from hpclat.simd.cache import njit
from hpclat.stages.flow import largest_stable_step

EXPECTED = {
    name.replace("landau_", "").removesuffix(".npy"): values
    for name, values in json.loads((REFERENCE / "flow.json").read_text()).items()
}


def flowed(field, sizes):
    """The readings as [time, quantity], and the last links."""
    flow = Flow(field)
    flow.restart()
    readings = [flow.reading, *(flow.step(size) or flow.reading for size in sizes)]
    return np.array(readings), collected(flow.links)


@pytest.mark.mpi
@pytest.mark.parametrize("name", EXPECTED)
def test_the_reference_values(world, name):
    expected, whole = EXPECTED[name], reference("landau", name)
    field = spread_out(one_decomposition(world, name), whole)
    readings, _ = flowed(field, [expected["step"]] * 10)
    for found, key in zip(readings.T, ["plaquette", "clover", "charge"], strict=True):
        np.testing.assert_allclose(found, expected.get(key, 0), rtol=1e-10)
    assert (collected(field) == whole).all()


@pytest.mark.mpi
@pytest.mark.parametrize("shape", [(6, 10), (4, 6, 18), (4, 10, 2, 6)])
def test_every_grid_gives_the_same_links(world, shape):
    whole = plain.random_links(shape)
    readings, links = flowed(alone(whole), [0.1])
    for decomposition in every_decomposition(world, shape):
        found = flowed(spread_out(decomposition, whole), [0.1])
        assert_close(found[0], readings, 1e-13)
        assert (found[1] == links).all()


@each_group
def test_a_gauge_transformation_or_a_shift_changes_no_reading(group):
    shape = (4, 10, 2, 6)
    links = plain.random_links(shape, spread=0.6, colours=group.colours)
    g = plain.random_elements(np.random.default_rng(1), shape, colours=group.colours)
    other = np.roll(plain.gauge_transformed(links, g), (1, 3, 1, 2), range(4))
    assert_close(flowed(alone(other), [0.1] * 3)[0], flowed(alone(links), [0.1] * 3)[0], 1e-13)


@each_group
def test_the_step_is_of_third_order(group):
    field = alone(plain.random_links((4, 4, 4, 4), spread=0.5, colours=group.colours))
    coarse, middle, fine = (flowed(field, [0.1 / count] * count)[1] for count in (10, 20, 40))
    assert np.log2(np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine)) == pytest.approx(3, abs=0.1)


@each_group
def test_a_long_flow_of_a_hot_field_stays_in_the_group_and_lowers_the_action(group):
    readings, links = flowed(alone(plain.random_links((4, 4, 4, 4), colours=group.colours)), [0.15] * 200)
    assert plain.distance_from_group(links) < 1e-12
    assert (np.diff(readings[:, 0]) < 1e-14).all()


@pytest.mark.parametrize("dimensions", [2, 3, 4])
def test_the_largest_stable_step_is_sharp(dimensions):
    field, limit = alone(plain.random_links((4,) * dimensions, spread=1e-4)), largest_stable_step(dimensions)
    below, above = (flowed(field, [factor * limit] * 40)[0][:, 0] for factor in (1, 1.02))
    assert below[-1] < below[-2]
    assert above[-1] > above[-2]


def instanton(extent, size):
    """In singular gauge, A_μ = η^a_μν x_ν σ^a [1/(x² + ρ²) − 1/x²], which keeps its colour along each link."""
    eta = np.zeros((3, 4, 4))
    for a in range(3):
        eta[a, (a + 1) % 3, (a + 2) % 3], eta[a, a, 3] = 1, -1
    x = np.moveaxis(np.indices((extent,) * 4), 0, -1) - (extent - 1) / 2
    across = (x**2).sum(axis=-1, keepdims=True) - x**2
    inner, outer = ((np.arctan((x + 1) / b) - np.arctan(x / b)) / b for b in np.sqrt([across, across + size**2]))
    omega = np.einsum("amn,...n,...m->...ma", eta - eta.swapaxes(1, 2), x, outer - inner)
    angle = np.linalg.norm(omega, axis=-1, keepdims=True)
    return np.concatenate([np.cos(angle), np.sin(angle) * omega / angle], axis=-1)


def test_an_instanton_has_one_unit_of_charge_but_for_artefacts_of_order_a_squared():
    coarse, fine = (abs(flowed(alone(instanton(n, n / 4)), [n**2 / 2048] * 24)[0][-1, 2]) for n in (12, 16))
    assert 0.9 < coarse < fine < 1
    assert (16**2 * fine - 12**2 * coarse) / (16**2 - 12**2) == pytest.approx(1, abs=0.01)


@njit
def exponentiate(group, omega, strips, result):
    for strip in strips:
        for cell in cells(omega, strip):
            put(result, 0, (strip, cell), group.exponential(get(omega, 0, (strip, cell))))


@each_group
def test_the_exponential_over_its_whole_range(group):
    omega = np.random.default_rng(1).normal(size=(8, 16, 1, group.generators))
    omega *= np.linspace(0, 2, 16)[:, None, None] / np.linalg.norm(omega, axis=-1, keepdims=True)
    field = spread_out_numbers(Decomposition(World(), (8, 16)), omega)
    result = GroupField(field.layout, 1, group)
    exponentiate(group, field.sites, field.layout.strips, result.sites)
    assert_close(collected(result), plain.exponential(omega), 5e-15)
