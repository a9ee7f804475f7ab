from itertools import pairwise

import numpy as np
import pytest
from analysis.synthetic import assert_jackknife, triangles, write
from scipy import stats

from hpclat.analysis import load
from hpclat.errors import InputError

SHAPE, COUNT = (8, 8, 8, 8), 200
UNIT = (2 * np.pi / 8) ** 2


def planar(p2):
    return np.log(1 + p2.sum(axis=1))


def made(path, g3=planar, seed=1, p2_max=5.0, count=COUNT, **more):
    stored = triangles(np.random.default_rng(seed), SHAPE, p2_max, count, g3)
    return write(path, SHAPE, count, seed=seed, triangles=stored, **more), stored["datasets"]


def test_bins_against_a_jackknife(tmp_path):
    path, stored = made(tmp_path / "a.h5")
    data, series = load(path, spacing="2GeV"), (stored["value"], stored["shell_z"])
    n2, weight = np.rint(stored["p2"] / UNIT), stored["weight"]
    s2, share = n2.sum(axis=1) / 2, stored["count"] / n2.prod(axis=1) * (weight > 0)
    edges = np.array([2, 4, 6, 9, 12])  # which classes lie on
    bins = np.array([(s2 >= low) & ((s2 < high) | (high == 12)) for low, high in pairwise(edges)]) * share

    def g3(value, z, bins=bins):
        return 2 * 2.5**2 * (bins @ value) / (bins @ (weight * (5 * z)[stored["shells"]].prod(axis=1)))

    bare = data.curve("g3", bins=edges * UNIT, units="GeV")
    assert_jackknife(bare, g3, *series)
    hat_s2 = stored["shell_hat_p2"][stored["shells"]].sum(axis=1) / 2
    assert bare.x == pytest.approx(2 * np.sqrt(bins @ (weight * hat_s2) / (bins @ weight)))
    assert bare.table().triangles.sum() == stored["count"][weight > 0].sum()
    renormalised = data.curve("g3", bins=edges * UNIT, units="GeV", mu=4.0)
    assert_jackknife(renormalised, lambda *means: g3(*means) / np.interp(4.0, bare.x, g3(*means)), *series)

    def coupling(value, z, near=bins * (3 * n2[:, 0] >= 2 * n2[:, 2])):
        Z3 = near @ (weight * (5 * z)[stored["shells"]].prod(axis=1)) / (near @ weight)
        return 0.8 / (4 * np.pi) * g3(value, z, near) ** 2 * Z3

    assert_jackknife(data.curve("alpha_3g", bins=edges * UNIT), coupling, *series)
    at = (n2[:, 0] == n2[:, 2]) & (weight > 0)
    shells, symmetric = stored["shells"][at, 0], data.curve("alpha_3g", symmetric=True)
    assert_jackknife(
        symmetric, lambda value, z: value[at] ** 2 / (4 * np.pi * weight[at] ** 2 * z[shells] ** 3), *series
    )
    assert symmetric.x**2 == pytest.approx(stored["shell_hat_p2"][shells])


def test_a_coupling_from_noise_is_marked(tmp_path):
    table = load(made(tmp_path / "a.h5", lambda p2: 0 * p2[:, 0])[0]).curve("alpha_3g").table()
    assert table.note.str.contains("squared").all()


def test_planarity_is_not_fooled_by_a_steep_function_of_s2(tmp_path):
    def p_value(g3, seed):
        return load(made(tmp_path / "a.h5", g3, seed, beta=np.nan)[0]).planarity_test(bins=3).p_value

    found = [p_value(lambda p2: p2.sum(axis=1) / 2, seed) for seed in range(20)]
    assert stats.kstest(found, "uniform").pvalue > 0.01
    assert p_value(lambda p2: 1 + 0.3 * p2[:, 0] / p2[:, 2], 20) < 1e-6


def test_replicas_merge_and_another_radius_is_named(tmp_path):
    first, second = (made(tmp_path / f"{seed}.h5", seed=seed)[0] for seed in (1, 2))
    data = load(first, made(tmp_path / "wide.h5", seed=3, p2_max=6.0, count=20)[0], second)
    assert (data.curve("g3").table().samples == 2 * COUNT).all()
    assert any("wide.h5: its triangles are left out" in warning for warning in data.warnings)
    for bins, cause in [(0, "ascending"), ([2, 1], "ascending"), ("many", "ascending"), ([50, 60], "s² runs from")]:
        with pytest.raises(InputError, match=cause):
            data.curve("g3", bins=bins)
    with pytest.raises(InputError, match=r"\[triangles\]"):
        load(write(tmp_path / "none.h5", SHAPE, 9)).planarity_test()
