import numpy as np
import pytest
from analysis.synthetic import autocorrelated
from pyerrors import Obs

from hpclat.statistics.outliers import dominant


@pytest.mark.parametrize("count", [5, 12, 40, 400])
def test_skewed_and_autocorrelated_noise_has_no_dominant_configuration(count):
    rng = np.random.default_rng(count)
    noises = [rng.chisquare(6, (count, 200)), autocorrelated(rng, (count, 200), tau=5), np.ones((count, 1))]
    assert not any(list(dominant(Obs([series], ["a"]))) for series in np.hstack(noises).T)


def test_configurations_are_found_in_any_replica_even_if_they_hide_each_other():
    first, second = np.random.default_rng(0).normal(1, 0.1, (2, 50))
    first[7], second[20] = 21, -19
    found = sorted(dominant(Obs([first, second], ["a|1", "a|2"], idl=[range(1, 51), range(100, 600, 10)])))
    assert [each[:2] for each in found] == [("a|1", 8), ("a|2", 300)]
    assert [each.shift for each in found] == pytest.approx([0.2 / 0.01] * 2, rel=0.15)
