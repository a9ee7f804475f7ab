import math
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from analysis.plain_gluon import assert_is_the_gluon_in
from launching import python
from pyerrors import Obs

from hpclat.analysis import Curve
from hpclat.analysis.several.analysis_file import AnalysisKeys
from tools.studies.running import Run
from tools.studies.significance import jointly, scatter
from tools.studies.su3.__main__ import main as su3_study

ROOT = Path(__file__).parents[1]


def test_the_tiny_reproduction_draws_every_figure(tmp_path):
    done = python("-m", "tools.studies.paper", "--tiny", "--out", tmp_path / "tiny run", cwd=ROOT, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    figures = tmp_path / "tiny run" / "figures"
    assert {path.name for path in figures.glob("*.png")} == {path.name for path in ROOT.glob("docs/results/*.png")}

    # In two dimensions R is kinematics alone, so even these few configurations give it.
    ratios = pd.read_csv(figures / "gluon-2d.csv").query("y == '$R$'")
    assert ratios.query("series == 'lattice'").value.to_numpy() == pytest.approx(1)
    at_pi_4 = ratios.query("series == 'continuum'").pipe(lambda rows: rows[abs(rows.x - math.pi * 17**0.5 / 4) < 1e-4])
    assert at_pi_4.value.tolist() == pytest.approx([1.1446], abs=1e-4)


def test_the_tiny_su3_study_draws_every_figure(tmp_path, monkeypatch):
    done = python("-m", "tools.studies.su3", "--tiny", "--out", tmp_path, cwd=ROOT, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    figures = tmp_path / "figures"
    assert {path.name for path in figures.glob("*.png")} == {path.name for path in ROOT.glob("docs/su3/*.png")}

    # The tree level alone puts R − 1 at several per cent, so even these few configurations show it shrink like a².
    ratios = pd.read_csv(figures / "breaking.csv").query("panel == 'Gluon propagator' and y.str.contains('R')")
    assert ratios.value.min() > 0.005 and ratios.value.max() / ratios.value.min() == pytest.approx(16 / 9, rel=0.3)
    rows = pd.read_csv(figures / "overview.csv").query("y == '$Z$' and series.str.contains('β = 6')")
    assert_is_the_gluon_in(tmp_path / "beta6.0.h5", rows.x, rows.value, fm=0.09315, mu=3)
    assert (figures / "findings.txt").read_text(encoding="utf-8").count("at a = 0: 1.") == 2  # Z and J, below μ

    monkeypatch.setattr(sys, "argv", ["su3-study", str(tmp_path / "beta5.7.h5"), str(tmp_path / "one")])
    with matplotlib.rc_context():
        assert su3_study() == 0
    rows = pd.read_csv(tmp_path / "one.csv").query("y == '$Z$'")
    assert_is_the_gluon_in(tmp_path / "beta5.7.h5", rows.x, rows.value, fm=0.17016, mu=2)


def test_the_analysis_file_of_the_su3_study_names_its_run_files_outputs():
    keys = Run("su3/analysis.toml", {}).keys
    for each in AnalysisKeys.model_validate(keys).ensembles.values():
        runs = [Run(f"su3/{Path(path).stem}.toml", {}).keys for path in each.files]
        outputs = [(ROOT / run["output"]).resolve() for run in runs]
        assert [(ROOT / "configs/su3" / path).resolve() for path in each.files] == outputs
        assert all(run[key] == runs[0][key] for run in runs for key in ("seed", "lattice", "chain", "gauge_fixing"))


def test_the_joint_test_sees_a_shift_that_anticorrelated_points_hide():
    common, own = np.random.default_rng(1).normal(size=(2, 4000))
    series = np.array([common, 0.05 * own - common])
    series += 0.005 - series.mean(axis=1, keepdims=True)
    curve = Curve([1, 2], [Obs([each], ["chain"]) for each in series])
    mean = series.mean(axis=1)
    t2 = 4000 * mean @ np.linalg.solve(np.cov(series), mean)

    assert scatter(curve).startswith("χ² = 0 for 2 points")
    assert float(jointly(curve).split()[3]) == pytest.approx(t2, rel=0.1)  # the Γ-method's τ_int is not quite ½
    assert jointly(Curve([1, 2, 3, 4], [Obs([own[:5] + j], ["chain"]) for j in range(4)])).startswith("too few")
