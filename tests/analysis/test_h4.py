import numpy as np
import pytest
from analysis.synthetic import correlator, write, write_gluon

from hpclat.analysis import from_array, h4_extrapolate, h4_test, h4_tree_level, load
from hpclat.symmetry.momenta import orbit_representatives


def test_the_tree_level_propagator_is_restored_to_half_a_percent():
    before, after = h4_tree_level((32, 32, 32), p2_max=4)["p2*D"]
    deviations = [np.abs(curve.values[(curve.x**2 > 0.5) & (curve.x <= 2)] - 1).max() for curve in (before, after)]
    assert deviations[0] == pytest.approx(0.39, abs=0.01)
    assert deviations[1] < 0.005


def test_artefacts_of_the_fitted_form_go_exactly(tmp_path):
    shape = (16, 16, 16)
    n = orbit_representatives(shape)[1:]
    p2, p4, p6 = (np.sum((2 * np.pi * n / 16) ** power, axis=1) for power in (2, 4, 6))
    values = np.outer(np.linspace(0.5, 1.5, 9), 2 - p2 / 7 + p4 / p2 - (p4 / p2) ** 2 / 3 + p6 / p2 / 5)
    line = load(write(tmp_path / "a.h5", shape, 9, ghost=correlator("all", momenta=n, value=values))).line(
        "ghost", "all"
    )
    found = h4_extrapolate(line, line.propagator())
    defined = np.isfinite(found.values)
    assert defined[found.x > 1.7].all() and "too few orbits" in found[0].reason
    assert found.values[defined] == pytest.approx(2 - found.x[defined] ** 2 / 7)


def test_noisy_data_extrapolate_as_the_tree_level_does(tmp_path):
    shape = (12, 12, 12)
    path = write_gluon(tmp_path / "a.h5", shape, orbit_representatives(shape), 400, label="all")
    data, exact = h4_test(load(path).line("gluon", "all")), h4_tree_level(shape)
    for name, factor in (("p2*D", 5), ("F/G", 1)):
        found = data[name][1] * factor
        pulls = (found.values - exact[name][1].values) / found.errors
        assert np.isfinite(pulls).sum() > 5 and np.nanmax(np.abs(pulls)) < 4


def test_a_fit_that_cannot_follow_its_orbits_is_marked():
    """The free quark's scalar form factor is far from smooth in the invariants, and a dressing is smooth."""
    shape = (12, 12, 12, 12)
    n = orbit_representatives(shape)[1:]
    p = 2 * np.pi * n / 12
    mass, noise = 0.1 + np.sum(1 - np.cos(p), axis=1), np.random.default_rng(1).normal(1, 0.01, (2, 60, len(n)))
    data = noise * [
        [mass / (np.sum(np.sin(p) ** 2, axis=1) + mass**2)],
        [1 + np.sum(p**4, axis=1) / np.sum(p**2, axis=1) / 20],
    ]
    lines = [from_array("ghost", each, n, shape) for each in data]
    rough, smooth = (h4_extrapolate(line, line.propagator(), p2_max=6) for line in lines)
    rough, smooth = (each[np.isfinite(each.values)] for each in (rough, smooth))

    mass = 0.1 + rough.x**2 / 2
    wrong = np.abs(rough.values * (rough.x**2 + mass**2) / mass - 1) > 0.05
    assert wrong.sum() > 5 and (smooth / rough).table().doubt[wrong].str.contains("the H4 fit is").all()
    table = smooth.table()
    assert not any(smooth.doubts) and table.chi2.sum() / table.dof.sum() == pytest.approx(1, abs=0.3)
    assert rough.table().chi2.sum() > 10 * table.chi2.sum()
