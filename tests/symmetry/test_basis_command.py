import json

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
        ("gluon --shape 8,8 --p 1,1 --q 1,1", "no q"),
        ("three-gluon --shape 8,8 --p 1,1", "p and q"),
        ("ghost-gluon --shape 8,8 --p 0,0 --q 1,1", "zero modes"),
    ],
)
def test_bad_input(capsys, words, cause):
    assert main(["basis", *words.split()]) == 2
    assert cause in capsys.readouterr().err
