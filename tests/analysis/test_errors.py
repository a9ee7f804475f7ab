"""Each of many points is an independent experiment with a known answer, so their pulls must have unit width."""

import numpy as np
import pyerrors
import pytest
from analysis.synthetic import at_times, autocorrelated, correlator, numberings, tree_level, write, write_gluon

from hpclat.analysis import load
from hpclat.symmetry import elements, transform

SHAPE = (32, 32, 32)
MOMENTA = np.array([(i, j, k) for i in range(1, 6) for j in range(6, 12) for k in range(12, 17)])


def assert_covers(curve, truth):
    pulls = (curve.values - truth) / curve.errors
    assert abs(pulls.mean()) < 3.5 / np.sqrt(len(pulls))
    assert abs(pulls.std() - 1) < 3.5 / np.sqrt(2 * len(pulls))


def noisy_gluon(path, count, seed, tau=3):
    """Every component shares a slow 20% fluctuation, and has a 3% one of its own."""
    rng, size = np.random.default_rng(seed), (count, len(MOMENTA))
    noise = 1 + 0.2 * autocorrelated(rng, (*size, 1, 1), tau) + 0.03 * autocorrelated(rng, (*size, 3, 3), tau)
    gluon = correlator(momenta=MOMENTA, tensor=noise * tree_level(MOMENTA, SHAPE))
    return write(path, SHAPE, count, seed=seed, gluon=gluon)


def exact_line(path):
    gluon = correlator(momenta=MOMENTA, tensor=np.stack([tree_level(MOMENTA, SHAPE)] * 5))
    return load(write(path, SHAPE, 5, gluon=gluon)).line("gluon", "line")


def test_errors_cover_the_truth_for_form_factors_and_ratios_over_replicas(tmp_path):
    ensemble = load(noisy_gluon(tmp_path / "a.h5", 1200, 1), noisy_gluon(tmp_path / "b.h5", 600, 2))
    line, exact = ensemble.line("gluon", "line"), exact_line(tmp_path / "exact.h5")
    for quantity in (
        lambda line: line.form_factor("E"),
        lambda line: line.form_factor("F") / line.form_factor("G"),
        lambda line: line.reconstruction_ratio("continuum"),
    ):
        assert_covers(quantity(line), quantity(exact).values)
    table = line.propagator().table()
    assert table.tau_int.mean() == pytest.approx(3, rel=0.1)
    assert (table.samples == 1800).all() and (table.window > 6).all()


def test_the_ratio_is_pyerrors_own_propagation_with_s_2_5(tmp_path):
    rng, p, q = np.random.default_rng(3), (1, 2, 3), (5, -1, 2)
    vectors = 1j * np.array([1, -2, 0.5]) + 0.3 * (
        autocorrelated(rng, (300, 3), 2) + 1j * autocorrelated(rng, (300, 3))
    )
    path = write(tmp_path / "a.h5", SHAPE, 300, vertex=correlator(p=[p], q=[q], vector=vectors[:, None]))
    normal = np.cross(p, q) / np.linalg.norm(np.cross(p, q))

    def size(series):
        parts = [[pyerrors.Obs([part], ["a"]) for part in (z.real, z.imag)] for z in series.T]
        return sum((real**2 + imaginary**2) ** 0.5 for real, imaginary in parts)

    expected = size(vectors) / size(vectors - np.outer(vectors @ normal, normal))
    expected.gamma_method(S=2.5)
    found = load(path).line("vertex", p, q).reconstruction_ratio("continuum")[0]
    assert (found.value, found.dvalue) == pytest.approx((expected.value, expected.dvalue), rel=1e-10)


def test_uncorrelated_errors_add_the_components_in_quadrature(tmp_path):
    path = write_gluon(tmp_path / "a.h5", SHAPE, MOMENTA[:2], 200)
    correlated, independent = (load(path, correlated=each).line("gluon", "line") for each in (True, False))
    diagonal = np.array([correlated.component(mu, mu).errors for mu in range(3)])
    assert independent.propagator().errors == pytest.approx(np.linalg.norm(diagonal, axis=0) / 2)
    assert correlated.propagator().errors == pytest.approx(diagonal.sum(axis=0) / 2)
    ratios = [line.form_factor("F") / line.form_factor("G") for line in (correlated, independent)]
    assert ratios[0].values == pytest.approx(ratios[1].values)
    assert ratios[0].errors.max() < 1e-14 and ratios[1].errors.min() > 1e-3


def test_series_at_different_strides_combine(tmp_path):
    slow = 1 + 0.2 * autocorrelated(np.random.default_rng(4), (3000, len(MOMENTA)), 15)
    gluon = correlator(momenta=MOMENTA, tensor=slow[:, :, None, None] * np.diag([1, 1, 0]))
    ghost = correlator(every=10, momenta=MOMENTA, value=slow[9::10])
    ensemble = load(write(tmp_path / "a.h5", SHAPE, 3000, numbers=np.arange(3000) + 7, gluon=gluon, ghost=ghost))
    dense, sparse = (ensemble.line(name, "line").propagator() for name in ("gluon", "ghost"))
    assert_covers(dense * sparse, 1)
    assert (dense * sparse)[0].N == 300
    assert (dense * sparse).errors.mean() == pytest.approx(2 * 0.2 * np.sqrt(30 / 3000), rel=0.1)
    assert_covers(dense / sparse, 1)
    assert_covers(dense * sparse / sparse / sparse, 1)


def test_holes_in_the_configuration_numbers(tmp_path):
    rng = np.random.default_rng(5)
    kept = np.flatnonzero(rng.random(1500) > 0.1)
    values = 1 + 0.2 * autocorrelated(rng, (1500, len(MOMENTA)), 2)[kept]
    ghost = correlator(momenta=MOMENTA, value=values)
    path = write(tmp_path / "a.h5", SHAPE, len(kept), numbers=1000 + 20 * kept, ghost=ghost)
    assert_covers(load(path).line("ghost", "line").propagator(), 1)


@pytest.mark.parametrize("kind", numberings(400))
def test_errors_hold_however_the_configurations_are_numbered(tmp_path, kind):
    numbers = numberings(400)[kind]
    values, true_error = at_times(np.random.default_rng(8), numbers, len(MOMENTA), 0.8)
    path = write(
        tmp_path / "a.h5", SHAPE, len(numbers), numbers=numbers, ghost=correlator(momenta=MOMENTA, value=values)
    )
    curve = load(path).line("ghost", "line").propagator()
    assert curve.values == pytest.approx(values.mean(axis=0))
    assert np.sqrt(np.mean(curve.errors**2)) == pytest.approx(true_error, rel=0.1)


def test_strays_change_no_error_much_even_in_plain_pyerrors(tmp_path):
    rng, regular = np.random.default_rng(9), numberings(400)["regular"]
    for trial in range(20):
        numbers = np.union1d(regular, [40050] if trial < 5 else rng.integers(1, 41000, 5))
        series = 0.5 + 0.03 * at_times(rng, numbers, 1, 0.9)[0][:, 0]
        expected = pyerrors.Obs([series[np.isin(numbers, regular)]], ["regular"])
        found = load(write(tmp_path / "a.h5", SHAPE, len(numbers), numbers=numbers, plaquette=series)).plaquette
        plain = 1 * found
        for each in (expected, plain):
            each.gamma_method(S=2.5)
        assert [found.dvalue, plain.dvalue] == pytest.approx([expected.dvalue] * 2, rel=0.1)


def test_replicas_with_different_strides_combine(tmp_path):
    """The ghost has all of one replica and a tenth of the other, and its fluctuations are the gluon's."""
    rng, paths = np.random.default_rng(10), []
    for seed, every in ((1, 1), (2, 10)):
        series = 1 + 0.2 * rng.normal(size=(1000, len(MOMENTA)))
        gluon = correlator(momenta=MOMENTA, tensor=series[:, :, None, None] * np.diag([1, 1, 0]))
        ghost = correlator(every=every, momenta=MOMENTA, value=series[every - 1 :: every])
        paths.append(write(tmp_path / f"{seed}.h5", SHAPE, 1000, seed=seed, gluon=gluon, ghost=ghost))
    D, G = (load(*paths).line(name, "line").propagator() for name in ("gluon", "ghost"))
    assert (D - G).errors.mean() == pytest.approx(0.2 * np.sqrt(1 / 1100 - 1 / 2000), rel=0.1)
    assert (D + G).errors.mean() == pytest.approx(0.2 * np.sqrt(1 / 1100 + 3 / 2000), rel=0.1)


def test_doubtful_errors_say_why(tmp_path):
    rng = np.random.default_rng(6)
    noise = rng.normal(size=100)
    values = np.stack([np.full(100, 0.3), 1 + autocorrelated(rng, 100, 30), noise - noise.mean() + 0.01], axis=1)
    path = write(tmp_path / "a.h5", SHAPE, 100, ghost=correlator(momenta=MOMENTA[:3], value=values))
    curve = load(path).line("ghost", "line").propagator()
    constant, slow, sound = curve.table().note
    assert "same on every configuration" in constant and "chain is shorter" in slow and not sound
    assert "denominator is not resolved" in (2 * (1 / curve)).table().note[2]


@pytest.mark.parametrize("breaking", [0, 0.02])
def test_the_symmetry_test_is_calibrated_and_sees_a_broken_symmetry(tmp_path, breaking):
    rng, momenta, group = np.random.default_rng(7), MOMENTA[::2], elements(SHAPE)
    p, q = momenta, momenta[::-1]
    shared = 2 * autocorrelated(rng, (400, len(p), 1, 3), 2)
    vectors = 1j * (1 + shared + 0.05 * autocorrelated(rng, (400, len(p), 48, 3), 2))
    vectors[:, :, 0] += 1j * breaking
    images = np.stack([transform(g, vectors[:, :, k], 1) for k, g in enumerate(group)], axis=2)
    vertex = correlator(p=p, q=q, vector=vectors.mean(axis=2), images=images)
    line = load(write(tmp_path / "a.h5", SHAPE, 400, vertex=vertex)).line("vertex", "line")
    assert breaking < 0.25 * line.component(0).errors.min()  # so no comparison of error bars could see it
    for average in ("permutations", "reflections"):
        test = line.symmetry_test(average)
        assert (test.dof == 3).all()
        assert test.p_value.median() < 1e-3 if breaking else 0.35 < test.p_value.mean() < 0.65
