import logging

import numpy as np
import pytest
from analysis.synthetic import noisy_curve

from hpclat import InputError
from hpclat.analysis import Curve
from hpclat.analysis.lines.cuts import passes
from hpclat.symmetry import Undefined
from hpclat.symmetry.momenta import hatted, orbit_representatives

SHAPE = (12, 12, 12, 12)
ORBITS = orbit_representatives(SHAPE)[1:]
# The momenta of a box of 1.5 fm after the cylinder cut, in GeV. Several orbits share a p̂, or nearly.
P = np.sort(np.linalg.norm(hatted(ORBITS[passes(ORBITS, SHAPE, "cylinder", 1, 20)], SHAPE), axis=1)) * 1.59


def dressing(p):
    return p**2 * (p**2 + 2.5) / (p**4 + 0.55 * p**2 + 0.29) / (1 + 0.3 * np.log(1 + p**2 / 4)) ** 0.6


def exact(x, function):
    return Curve(x, function(np.asarray(x, dtype=float)).tolist())


def test_a_small_box_is_interpolated_within_the_error_that_is_stated():
    targets = np.geomspace(P[0], P[-1], 200)
    found = exact(P, dressing).at(targets)
    misses = np.abs(found.values - dressing(targets))
    assert (
        np.max(misses / dressing(targets))
        < 0.003
        < 0.01
        < np.max(1 - np.interp(targets, P, dressing(P)) / dressing(targets))
    )
    assert np.mean(misses < found.systematic) > 0.68 and found.systematic.mean() < 5 * misses.mean()
    assert not found.errors.any()


@pytest.mark.parametrize("x", [P, P[::-1], np.arange(-3, 4), [0, 1, 1 + 1e-7, 2, 3], [100, 101, 102, 104]])
def test_a_cubic_and_its_slope_are_exact(x):
    cubic = np.polynomial.Polynomial([1, -2, 0.3, 0.1] if len(x) > 4 else [1, -2, 0.3])
    targets = np.linspace(min(x), max(x), 9)
    assert exact(x, cubic).at(targets).values == pytest.approx(cubic(targets), abs=1e-6)
    assert exact(x, cubic).slopes() == pytest.approx(cubic.deriv()(np.asarray(x)), abs=1e-5)


def test_it_is_linear_local_and_continuous():
    first, second = (noisy_curve(np.random.default_rng(seed), P, dressing(P)) for seed in (1, 2))
    difference = (first + 2 * second).at(2.0) - first.at(2.0) - 2 * second.at(2.0)
    assert abs(difference.value) < 1e-13 and np.abs(difference.deltas["chain"]).max() < 1e-13
    assert (first * np.where(P > 3, 5, 1)).at(1.2).value == first.at(1.2).value
    assert np.abs(np.diff(exact(P, lambda p: np.cos(99 * p)).at(np.linspace(P[0], P[-1], 2000)).values)).max() < 0.05


def test_orbits_at_nearly_one_momentum_are_averaged():
    x = np.repeat([1, 1.4, 1.7, 2, 2.4, 3], 2) * np.tile([1, 1.001], 6)
    curve = Curve(x, (1 + np.tile([0.01, -0.01], 6)).tolist())
    assert curve.at(np.linspace(1, 3, 50)).values == pytest.approx(1, abs=2e-3)
    assert np.abs(curve.slopes()).max() < 0.02


def test_a_propagator_is_interpolated_through_its_dressing():
    Z = noisy_curve(np.random.default_rng(1), P, dressing(P))
    D = Curve([0, *P], [7.0, *(Z / P**2)]).against([0, *P], power=-2)
    assert (3 * D)[1:].at(2.0).value == pytest.approx(3 * Z.at(2.0).value / 4, rel=1e-12)
    low = D.at([0, 0.4, P[0]])
    assert low.values[0] == pytest.approx(7) and [bool(each) for each in low.doubts] == [False, True, False]


def test_the_interpolations_error_cancels_where_a_curve_was_divided_by_it():
    bare = noisy_curve(np.random.default_rng(1), P, dressing(P))
    at_mu = bare.at(1.0)
    found = (bare / at_mu).at([1.0, 4.0])
    assert found.values[0] == pytest.approx(1) and found.errors[0] < 1e-14 and found.systematic[0] < 1e-14
    assert found.systematic[1] / found.values[1] == pytest.approx(at_mu.systematic / at_mu.value, rel=0.5)


def test_nothing_is_extrapolated():
    curve = Curve([1, 2, 3, 4], [1.0, 2.0, 3.0, Undefined("no data")])
    with pytest.raises(InputError, match="outside the curve, which runs from 1 to 3"):
        curve.at(3.5)
    assert "outside" in curve.at([2, 0.99])[1].reason and curve.at(3) == pytest.approx(3)
    assert Curve([2], [5.0]).at(2) == 5 and "outside" in Curve([], []).at([1])[0].reason
    for bad in "2 GeV", None, np.nan, [[1, 2]]:
        with pytest.raises(InputError, match="a number or a list"):
            curve.at(bad)


def test_curves_at_other_momenta_combine_with_one_warning(caplog):
    first, second = Curve([1, 2], [1.0, 2.0]), Curve([1, 2.1], [4.0, 4.0])
    with caplog.at_level(logging.WARNING):
        assert (first / first).values.tolist() == [1, 1] and not caplog.records
        for combined in np.divide, np.subtract, np.hypot, np.power:
            caplog.clear()
            assert combined(first, second).values == pytest.approx(combined(first.values, 4))
            assert len(caplog.records) == 1 and "2 and 2.1" in caplog.text
