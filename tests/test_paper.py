import math
from pathlib import Path

import pandas as pd
import pytest
from launching import python

ROOT = Path(__file__).parents[1]


def test_the_tiny_reproduction_draws_every_figure(tmp_path):
    done = python("-m", "tools.studies", "--tiny", "--out", tmp_path / "tiny run", cwd=ROOT, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    figures = tmp_path / "tiny run" / "figures"
    assert {path.name for path in figures.glob("*.png")} == {path.name for path in ROOT.glob("docs/results/*.png")}

    # In two dimensions R is kinematics alone, so even these few configurations give it.
    ratios = pd.read_csv(figures / "gluon-2d.csv").query("y == '$R$'")
    assert ratios.query("series == 'lattice'").value.to_numpy() == pytest.approx(1)
    at_pi_4 = ratios.query("series == 'continuum'").pipe(lambda rows: rows[abs(rows.x - math.pi * 17**0.5 / 4) < 1e-4])
    assert at_pi_4.value.tolist() == pytest.approx([1.1446], abs=1e-4)
