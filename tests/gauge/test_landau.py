import numpy as np
import plain
import pytest
from fields import (
    VALUES,
    alone,
    collected,
    each_group,
    every_decomposition,
    fixed,
    one_decomposition,
    reference,
    spread_out,
)

from hpclat.errors import ConvergenceError
from hpclat.gauge import links
from hpclat.gauge.landau.fixer import e6
from hpclat.gauge.landau.transformation import Transformation
from hpclat.gauge.plaquette import plaquette
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.layout import Layout
from hpclat.lattice.world import World

METHODS = pytest.mark.parametrize("method", ["overrelaxation", "fourier"])


@pytest.mark.mpi
@pytest.mark.parametrize("name", VALUES)
def test_plaquette_functional_theta_and_e6_match_the_reference(world, name):
    values = VALUES[name]
    for decomposition in every_decomposition(world, values["shape"]):
        field = spread_out(decomposition, reference("shaken", name))
        state = Transformation(field)
        state.evaluate()
        found = {"functional": state.functional, "theta": state.theta, "e6": e6(field)}
        assert found == pytest.approx(values["shaken"], rel=1e-10)
        assert plaquette(field) == pytest.approx(values["plaquette"], rel=1e-12)


@pytest.mark.mpi
@METHODS
@pytest.mark.parametrize("name", VALUES)
def test_a_shaken_field_returns_to_its_maximum(world, name, method):
    shaken = reference("shaken", name)
    every = every_decomposition(world, VALUES[name]["shape"])
    for decomposition in every if world.size <= 2 else [one_decomposition(world, name)]:
        field = spread_out(decomposition, shaken)
        quality, result = fixed(field, method=method, theta=1e-18)
        assert quality.functional == pytest.approx(VALUES[name]["functional"], rel=1e-12)
        assert quality.theta <= 1e-18
        assert plain.theta(result) == pytest.approx(quality.theta, rel=1e-3, abs=1e-25)
        assert plain.plaquette(result) == pytest.approx(VALUES[name]["plaquette"], rel=1e-12)
        assert (collected(field) == shaken).all()


@each_group
@METHODS
@pytest.mark.parametrize("shape", [(8, 8), (18, 16), (6, 6, 6), (4, 4, 4, 4)])
@pytest.mark.parametrize("seed", range(3))
def test_the_roughest_fields_are_fixed(group, method, shape, seed):
    _, result = fixed(alone(plain.random_links(shape, seed, colours=group.colours)), method=method)
    assert plain.theta(result) <= 1.001e-14
    assert plain.distance_from_group(result) < 1e-14


@METHODS
@pytest.mark.parametrize("name", ["6x6x6", "su3/4x6x8"])
def test_e6_is_a_second_test(name, method):
    field = alone(reference("shaken", name))
    assert fixed(field, method=method, theta=1e-6)[0].e6 > 1e-16
    assert fixed(field, method=method, theta=1e-6, e6=1e-16)[0].e6 <= 1e-16


@METHODS
def test_an_unreachable_e6_ends_at_the_rounding_of_theta(method):
    quality, _ = fixed(alone(reference("shaken", "6x6x6")), method=method, e6=1e-60)
    assert quality.theta < 1e-25
    assert quality.e6 > 1e-60


@each_group
@METHODS
def test_a_cold_field_is_fixed_already(group, method):
    quality, _ = fixed(links.cold(Layout(Decomposition(World(), (4, 4))), group), method=method, e6=1e-14)
    assert quality == (1.0, 0.0, 0.0, 0)


@METHODS
def test_running_out_of_steps_is_an_error(method):
    with pytest.raises(ConvergenceError, match=r"max_steps = 3: it stopped at θ \(theta\) = \d"):
        fixed(alone(reference("shaken", "6x6x6")), method=method, max_steps=3)


@pytest.mark.mpi
@each_group
def test_the_best_gribov_copy_is_kept_on_any_grid(world, group):
    rough = plain.random_links((6, 6, 6), seed=5, colours=group.colours)
    first, _ = fixed(alone(rough), method="overrelaxation")
    best, _ = fixed(alone(rough), method="overrelaxation", copies=8)
    assert best.functional > first.functional + 1e-4
    quality, result = fixed(spread_out(Decomposition(world, (6, 6, 6)), rough), method="overrelaxation", copies=8)
    assert plain.functional(result) == pytest.approx(best.functional, rel=1e-12)
    assert plain.theta(result) == pytest.approx(quality.theta, rel=1e-3)


def stationary_fields(colours):
    """Each has θ = 0, or lies in a subgroup, and is a gauge copy of the unit field."""
    rng, shape = np.random.default_rng(1), (4, 6, 4)
    unit = plain.as_links(np.broadcast_to(np.eye(colours, dtype=complex), (*shape, 3, colours, colours)))
    flip = np.diag([-1, -1, 1][:colours]).astype(complex)
    even = np.indices(shape).sum(axis=0) % 2 == 0
    for flipped in even, np.indices(shape)[1] % 2 == 0, rng.random(shape) < 0.5:
        yield plain.gauge_transformed(unit, plain.as_links(np.where(flipped[..., None, None], flip, np.eye(colours))))


@each_group
@METHODS
def test_a_saddle_is_left_for_the_maximum(group, method):
    for saddle in stationary_fields(group.colours):
        assert plain.theta(saddle) == 0
        quality, result = fixed(alone(saddle), method=method)
        assert quality.functional == pytest.approx(plain.functional(result), abs=1e-12)
        assert quality.functional > 0.7
        assert np.linalg.eigvalsh(plain.dense_faddeev_popov(result))[0] > -1e-6  # constants give √θ of either sign


@METHODS
def test_a_maximum_with_its_links_negated_is_no_result(method):
    saddle = -reference("landau", "6x6x6")
    assert plain.theta(saddle) < 1e-20
    assert fixed(alone(saddle), method=method)[0].functional > 0.9 * VALUES["6x6x6"]["functional"]


def test_a_true_maximum_within_a_subgroup_stays_as_it_is():
    omega = np.zeros((8, 8, 2, 3))
    omega[..., 0, 2] = 0.1 * np.cos(2 * np.pi * np.arange(8) / 8)
    wave = plain.exponential(omega)
    np.testing.assert_allclose(fixed(alone(wave))[1], wave, rtol=0, atol=1e-15)


@pytest.mark.parametrize("omega", [1.0, 1.6, 1.99])
@pytest.mark.parametrize(("shape", "spread"), [((4, 4), 0.01), ((6, 4, 4, 4), 0.01), ((6, 4, 4), 0.5)])
def test_single_precision_hands_over_before_it_stalls(omega, shape, spread):
    rough = plain.random_links(shape, spread=spread, colours=3)
    assert plain.theta(fixed(alone(rough), omega=omega, theta=1e-24, max_steps=5000)[1]) < 1.01e-24


def test_su3_overrelaxes_in_every_colour():
    """Three whole subgroups in turn would leave one diagonal generator to diffuse, in ten times the sweeps."""
    shape = 24, 24
    unit = np.broadcast_to(np.eye(3, dtype=complex), (*shape, 2, 3, 3))
    for colour in range(8):
        omega = 0.1 * plain.wave(shape, [1, 0]).real[..., None] * np.eye(8)[colour]
        quality, _ = fixed(alone(plain.gauge_transformed(unit, plain.exponential(omega))), omega=1.7)
        assert quality.steps < 120
