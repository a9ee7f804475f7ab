import numpy as np
import plain
import pytest
from fields import KEY, collected, each_group
from scipy import special, stats

from hpclat.gauge import links
from hpclat.gauge.chain import Chain
from hpclat.gauge.plaquette import plaquette
from hpclat.groups.su2 import SU2
from hpclat.groups.su3 import SU3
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


# I₂(β)/I₁(β) for SU(2). For SU(3), from the sum over determinants of Bessel functions.
def exact_plaquette(colours, beta):
    def log_z(b):
        orders = np.subtract.outer(range(colours), range(colours))
        return np.log(sum(np.linalg.det(special.ive(orders + n, b / colours)) for n in range(-60, 61))) + b

    return (log_z(beta + 1e-3) - log_z(beta - 1e-3)) / 2e-3 if beta else 0.0


@each_group
@pytest.mark.parametrize("beta", [0.0, 0.5, 6.0, 24.0, 50.0])
def test_a_group_knows_its_exact_plaquette(group, beta):
    assert group.exact_plaquette(beta) == pytest.approx(exact_plaquette(group.colours, beta), abs=1e-7)


@pytest.mark.parametrize(
    ("group", "beta", "updates"),
    [(SU2, beta, 2000) for beta in (0.0, 0.1, 1.0, 2.0, 8.0, 60.0)] + [(SU3, beta, 640) for beta in (0.5, 6, 24, 50)],
)
def test_the_exact_plaquette_in_two_dimensions(group, beta, updates):
    chain = Chain(links.cold(layout((64, 64)), group), beta, KEY, overrelaxation=3 if group is SU2 else 1)
    mean, error = mean_and_error(history(chain, 200 + updates)[200:])
    assert error < 3e-4
    assert mean == pytest.approx(exact_plaquette(group.colours, beta), abs=4 * error)


@pytest.mark.parametrize(
    ("group", "shape", "beta", "updates", "known", "its_error"),
    [
        (SU2, (16,) * 3, 7.4, 1000, 0.859567, 5e-5),
        (SU2, (8,) * 4, 2.3, 1000, 0.6023, 4e-4),
        (SU3, (8,) * 4, 5.7, 300, 0.549195, 2e-4),
    ],
)
def test_published_plaquettes_from_a_hot_start(group, shape, beta, updates, known, its_error):
    """The second error allows for the smaller volume."""
    chain = Chain(links.hot(layout(shape), group, KEY), beta, KEY)
    mean, error = mean_and_error(history(chain, updates)[updates // 5 :])
    assert mean == pytest.approx(known, abs=4 * np.hypot(error, its_error))


@each_group
def test_a_hot_start_follows_the_haar_measure(group):
    u = collected(links.hot(layout((16, 16, 16)), group, KEY))
    assert plain.distance_from_group(u) < 1e-14
    ours = plain.matrices(u).reshape(-1, group.colours, group.colours)
    theirs = plain.matrices(plain.random_elements(np.random.default_rng(0), (50_000,), colours=group.colours))
    for seen in np.real, np.imag, np.abs:
        assert stats.ks_2samp(seen(ours), seen(theirs)).pvalue.min() > 1e-4
    assert stats.ks_2samp(plain.trace(ours).real, plain.trace(theirs).real).pvalue > 1e-3


@pytest.mark.parametrize(("group", "updates", "overrelaxation"), [(SU2, 50_000, 19), (SU3, 100_000, 3)])
def test_links_stay_in_the_group(group, updates, overrelaxation):
    chain = Chain(links.hot(layout((2, 4)), group, KEY), 3.0, KEY, overrelaxation)
    for _ in range(updates):
        chain.update()
    assert plain.distance_from_group(collected(chain.links)) < 1e-14


@each_group
def test_keys_that_differ_in_one_bit_give_independent_chains(group):
    chains = [Chain(links.cold(layout((8, 8)), group), 2.0, key) for key in [(0, 0), (1, 0)]]
    first, second = (history(chain, 4000)[50:] for chain in chains)
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / np.sqrt(len(first))
