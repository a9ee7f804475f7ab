"""Files of format version 2 must stay readable, and their run must carry on. Never make them anew."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from cluster.runs import datasets

import hpclat
from hpclat.analysis import load
from hpclat.cli import main

DATA = Path(__file__).parents[1] / "data"
RUN_FILE, RESULTS = DATA / "results-v2.toml", "results-v2.h5"


@pytest.fixture(autouse=True)
def copies(folder):
    for name in RESULTS, f"{RESULTS}.checkpoint":
        shutil.copy(DATA / name, folder)


@pytest.mark.parametrize("lost", [0, 4096], ids=["whole", "by its spare copy"])
def test_it_is_read_with_its_holes(lost, capsys):
    expected = datasets(RESULTS)["plaquette"][:6].mean()
    with Path(RESULTS).open("r+b") as file:
        file.write(bytes(lost))
    assert main(["info", RESULTS]) == (2 if lost else 0)
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("6 of 8", "/ghost on configurations 2, 4 and 6", "max_iterations"))
    assert load(RESULTS).plaquette.value == pytest.approx(expected, rel=1e-14)


def test_it_carries_on_to_the_same_chain_and_fills_its_holes():
    for output in RESULTS, "new.h5":
        hpclat.run(RUN_FILE, overrides=["solver.max_iterations=100", f"output={output}"])
    found, expected = datasets(RESULTS), datasets("new.h5")
    for name in "plaquette", "gluon/tensor":  # another kind of CPU may round differently
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=1e-8, equal_nan=False)
    same_cpu = np.array_equal(found["plaquette"][:6], expected["plaquette"][:6])
    filled = slice(None) if same_cpu else slice(3, None)
    np.testing.assert_allclose(found["ghost/value"][filled], expected["ghost/value"][filled], 1e-8, equal_nan=False)
