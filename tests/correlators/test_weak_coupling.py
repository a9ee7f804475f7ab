import h5py
import numpy as np
import pytest
from scipy import stats

import hpclat
from hpclat.analysis import load

BETA = 200.0


def test_the_dressings_tend_to_one(tmp_path):
    """Around unit Polyakov loops. Overrelaxation would soon leave them, for fields with a large constant part."""
    p, q = np.array([1, 1, 0]), np.array([0, -2, 1])
    run_file = {
        "output": str(tmp_path / "weak.h5"),
        "lattice": {"shape": [8, 8, 8], "beta": BETA},
        "chain": {"thermalisation": 100, "separation": 4, "configurations": 240, "overrelaxation": 0},
        "gluon": {"momenta": [[1, 2, 3]]},
        "vertex": {"pairs": [{"p": p.tolist(), "q": q.tolist()}], "dressing": True, "every": 4},
        "vertex_triangles": {"p2_max": 2.5},
    }
    with h5py.File(hpclat.run(run_file, quiet=True).output) as file:
        gluon = np.trace(file["gluon/tensor"][:, 0], axis1=1, axis2=2) / 2
        mean = {name: file["vertex"][name][:, 0].mean(axis=0) for name in ("vector", "ghost_p", "ghost_q", "gluon_k")}

    def hatted(n):
        return 2 * np.sin(np.pi * np.array(n) / 8)

    z, t = BETA * (hatted([1, 2, 3]) ** 2).sum() * gluon, hatted(q - p)
    h = t @ mean["vector"] / (1j * mean["ghost_p"] * mean["ghost_q"] * (t @ mean["gluon_k"] @ t))
    # The corrections are of order 1/β, and about 1% here.
    assert z.mean() == pytest.approx(1, abs=0.02 + 3 * stats.sem(z))
    assert (hatted(p) ** 2).sum() * mean["ghost_p"] == pytest.approx(1, abs=0.02)
    assert h == pytest.approx(1, abs=0.02)
    binned = load(run_file["output"]).curve("h", bins=1)
    assert binned.errors.max() < 0.1
    assert (abs(binned.values - 1) < 0.02 + 3 * binned.errors).all()
