import numpy as np
import pytest
from fields import KEY
from scipy import special, stats

from hpclat.gauge import links
from hpclat.gauge.chain import Chain
from hpclat.gauge.plaquette import plaquette
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.layout import Layout
from hpclat.lattice.world import World


def layout(shape):
    return Layout(Decomposition(World(), shape))


def history(chain, updates):
    return np.array([chain.update() or plaquette(chain.links) for _ in range(updates)])


def mean_and_error(values):
    bins = values.reshape(40, -1).mean(axis=1)
    return bins.mean(), stats.sem(bins)


@pytest.mark.parametrize("beta", [0.0, 0.1, 1.0, 2.0, 8.0, 60.0])
def test_the_exact_plaquette_in_two_dimensions(beta):
    chain = Chain(links.cold(layout((64, 64))), beta, KEY)
    mean, error = mean_and_error(history(chain, 2200)[200:])
    assert error < 3e-4
    assert mean == pytest.approx(special.ive(2, beta) / special.ive(1, beta) if beta else 0, abs=4 * error)


@pytest.mark.parametrize(
    ("shape", "beta", "known", "its_error"), [((16,) * 3, 7.4, 0.859567, 5e-5), ((8,) * 4, 2.3, 0.6023, 4e-4)]
)
def test_published_plaquettes_from_a_hot_start(shape, beta, known, its_error):
    """The second error allows for the smaller volume."""
    mean, error = mean_and_error(history(Chain(links.hot(layout(shape), KEY), beta, KEY), 1000)[200:])
    assert mean == pytest.approx(known, abs=4 * np.hypot(error, its_error))


def test_a_hot_start_follows_the_haar_measure():
    u = links.hot(layout((16, 16, 16)), KEY).to_block().reshape(-1, 4)
    for component in u.T:
        assert stats.kstest(component, stats.semicircular.cdf).pvalue > 1e-3


def test_links_stay_unitary():
    chain = Chain(links.hot(layout((2, 4)), KEY), 3.0, KEY, overrelaxation=19)
    for _ in range(50_000):  # a million sweeps
        chain.update()
    np.testing.assert_allclose(np.linalg.norm(chain.links.to_block(), axis=-1), 1, rtol=1e-14)


def test_keys_that_differ_in_one_bit_give_independent_chains():
    first, second = (history(Chain(links.cold(layout((8, 8))), 2.0, key), 4000)[50:] for key in [(0, 0), (1, 0)])
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / np.sqrt(len(first))
