import json
import shutil
import subprocess

import numpy as np
import pytest

from hpclat.cli import main


def test_json_has_projectors_dual_to_the_structures(capsys):
    assert main(["basis", "ghost-gluon", "--shape", "8,8,8", "--p", "1,1,1", "--q=-1,1,3", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    for key, count in (("structures", 3), ("transverse", 2)):
        tensors, projectors = (np.array([item[part] for item in printed[key]]) for part in ("tensor", "projector"))
        assert np.allclose(projectors @ tensors.T, np.eye(count))
    assert printed["continuum_complete"] is False


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("gluon --shape 8,8,8 --p 0,0,pi", "is complete here"),
        ("gluon --shape 8x8x8 --p 0,0,PI", "8×8×8 at p = (0, 0, 4)"),
        ("gluon --shape 8,8,8 --p 1,0,1", "is not complete here"),
        ("ghost-gluon --shape 8,8,8 --p 0,0,1 --q 0,0,2", "expectation vanishes"),
        ("gluon --shape 8,8 --special", "p = (3, 3)"),
        ("vertex --shape 8,8 --p 1,2 --q 2,3", "ghost-gluon on 8×8"),
        ("three_gluon --shape 8,8 --p 1,2 --q 2,3", "three-gluon on 8×8"),
        ("ghost --shape 8,8 --p 1,2", "Structures: 1,"),
        ("quark --shape 8,8,8,16 --p 1,2,3,0.5", "p = (1, 2, 3, 0.5)\nStructures: 6,"),
        ("quark --shape 8,8,8,16 --p 0,0,0,31/2", "[t] -0.19635"),
        ("quark --shape 4,4,4,4 --special", "p = (1, 1, 1, 1)"),
        ("quark-gluon --shape 4,4,4,6 --p 1,0,0,0.5 --q 0,1,0,1.5", "Structures: 32,"),
        ("quark --shape 8,8,8,16 --p 1.3,1.3,1.3,2.6", "p = (1.3, 1.3, 1.3, 2.6)\nStructures: 3,"),
        ("bilinear --insertion Axial --shape 8,8,8,8 --p 1,1,1,1 --q=-1,-1,-1,-1", "Structures: 3,"),
        ("four-gluon --shape 8,8 --p 1,2 --q 0,1 --r 3,-1", "r = (3, -1)\nStructures: 16, of which transverse: 1."),
    ],
)
def test_text(capsys, words, expected):
    assert main(["basis", *words.split()]) == 0
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("gluon --shape 8,7 --p 1,1", "--shape 8,7: every extent must be even"),
        ("gluon --shape 8,8 --p 1,1,1", "2 integers"),
        ("gluon --shape 8,8 --p 1,8", "|n| < N"),
        ("gluon --shape 8,8 --p 1,99999999999999999999999", "integers"),
        ("gluon --shape 200000,200000 --p 1,1", "at most"),
        ("gluon --shape 8,8 --p 1,1 --q 1,1", "no q"),
        ("three-gluon --shape 8,8 --p 1,1", "p and q"),
        ("ghost-gluon --shape 8,8 --p 0,0 --q 1,1", "zero modes"),
        ("gluon --shape 8,8 --p 1,0.5", "2 integers"),
        ("gluon --shape 8,8 --p 1,1e999999999", "2 integers"),
        ("gluon --shape 8,8 --p 1,1/0", "2 integers"),
        ("quark --shape 8,8,8,8 --p 1,1,1,x", "4 real numbers"),
        ("quark --shape 4,4,4,4 --special --p 1,1,1,0.25", "not among twisted"),
        ("quark --shape 8,8,8,8 --p 1,1,1,1 --insertion axial", "is for a bilinear"),
        ("quark-gluon --shape 8,8,8,8 --p 1,1,1,0.3 --q 1,1,1,0.3", "their sum is whole"),
        ("quark --shape 8,8,8 --p 1,1,1", "four dimensions"),
        ("quark-gluon --shape 8,8,8,8 --p 1,1,1,0.5 --q 1,1,1,1", "along the same axes"),
        ("four-gluon --shape 8,8 --p 1,1 --r 1,1", "p, q and r"),
        ("four-gluon --shape 8,8 --special", "2 or 3 legs"),
        ("gluon --shape 8,8 --special --latex", "no --q, --r or --latex"),
        ("gluon --shape 1000,1000,1000,1000 --special", "the limit is"),
        ("three-gluon --shape 1000,1000,1000 --special --p 1,1,1", "the limit is"),
    ],
)
def test_bad_input(capsys, words, cause):
    assert main(["basis", *words.split()]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("gluon --shape 8,8,8 --p 1,0,1", r"P^{3}_{xz} = P^{3}_{zx} = \frac{1}{2 p_{x}^{2}}$"),
        ("quark --shape 8,8,8,16 --p 1,1,0,0.5", r"\tau^{2}_{[x]} = \tau^{2}_{[y]} = p_{x}$"),
        ("bilinear --insertion vector --shape 8,8,8,8 --p 1,1,1,1 --q=-1,-1,-1,-1", r"\tau^{1}_{[x][x]}"),
        ("ghost-gluon --shape 8,8,8 --p 0,0,1 --q 0,0,2", "Symmetry leaves no structure"),
    ],
)
def test_latex(capsys, tmp_path, words, expected):
    assert main(["basis", *words.split(), "--latex"]) == 0
    text = capsys.readouterr().out
    assert expected in text
    if shutil.which("pdflatex"):
        (tmp_path / "basis.tex").write_text(text)
        subprocess.run(["pdflatex", "-halt-on-error", "basis.tex"], cwd=tmp_path, check=True, capture_output=True)
