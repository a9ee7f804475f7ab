import numba
import numpy as np
import pytest
from scipy import integrate, stats

from hpclat.gauge import samplers
from hpclat.gauge.randomness import draw
from hpclat.simd import elementary
from hpclat.simd.formula import formula
from hpclat.simd.machine import WIDTH
from hpclat.simd.philox import philox
from hpclat.simd.vectors import choose, load, spread, store

COUNT = 400_000
as_reals = formula(lambda words: tuple(elementary.to_real(word) for word in words))


@numba.njit
def philox_words(key, counter, out):
    words = as_reals(philox(key, counter))
    for i in range(4):
        store(out, i * WIDTH, words[i])


# The known answers that come with Random123.
@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        ((0xFFFFFFFF,) * 4, (0xFFFFFFFF,) * 2, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            (0xA4093822, 0x299F31D0),
            (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
        ),
    ],
)
def test_philox_gives_its_published_vectors(counter, key, expected):
    out = np.zeros(4 * WIDTH)
    philox_words(key, counter, out)
    assert out.tolist() == np.repeat(expected, WIDTH).tolist()


@pytest.mark.parametrize(
    ("ours", "exact", "x"),
    [
        (elementary.log, np.log, np.geomspace(1e-12, 1e3, 4000)),
        (elementary.log1p, np.log1p, np.geomspace(1e-120, 60, 4000)),
        (elementary.expm1, np.expm1, np.geomspace(1e-120, 4, 4000)),
        (elementary.sin_quarter_turns, lambda x: np.sin(np.pi * x / 2), np.linspace(-1, 1, 4000)),
    ],
)
def test_elementary_functions_reach_double_precision(ours, exact, x):
    function = formula(lambda lanes: ours(lanes))

    @numba.njit
    def evaluate(x, y):
        for i in range(0, len(x), WIDTH):
            store(y, i, function(load(x, i)))

    y = np.empty_like(x)
    evaluate(x, y)
    np.testing.assert_allclose(y, exact(x), rtol=1e-15)


def compiled(sampler):
    @numba.njit
    def sample(alpha, out):
        for i in range(0, COUNT, WIDTH):
            candidate, accepted = sampler(spread(alpha), draw((1, 2), 2 * i, (0, 0, 0), 0))
            candidate = choose(accepted, candidate, (9.0, 9.0, 9.0, 9.0))
            for c in range(4):
                store(out, c * COUNT + i, candidate[c])

    return sample


KENNEDY_PENDLETON, CREUTZ = compiled(samplers.kennedy_pendleton), compiled(samplers.creutz)


@pytest.mark.parametrize(
    ("sample", "alpha"),
    [(CREUTZ, 0.0), (CREUTZ, 0.3), (CREUTZ, 1.7), (KENNEDY_PENDLETON, 1.7), (KENNEDY_PENDLETON, 16.0)],
)
def test_heat_bath_distribution(sample, alpha):
    out = np.zeros((4, COUNT))
    sample(alpha, out.ravel())
    x = out[:, out[0] != 9]
    assert x.shape[1] > 0.7 * COUNT
    np.testing.assert_allclose(np.linalg.norm(x, axis=0), 1, rtol=1e-14)

    grid = np.linspace(-1, 1, 200_001)
    cumulative = integrate.cumulative_trapezoid(np.sqrt(1 - grid**2) * np.exp(alpha * grid), grid, initial=0)
    quantiles = np.interp(x[0], grid, cumulative / cumulative[-1])
    direction = x[1:] / np.linalg.norm(x[1:], axis=0)
    azimuth = np.arctan2(direction[1], direction[0]) / np.pi
    uniforms = [quantiles, (direction[2] + 1) / 2, (azimuth + 1) / 2]
    for uniform in uniforms:
        assert stats.kstest(uniform, "uniform").pvalue > 1e-3
    joint, _ = np.histogramdd(uniforms, bins=8, range=[(0, 1)] * 3)
    assert stats.chisquare(joint.ravel()).pvalue > 1e-3
