"""The label and the action, from the run file or from kept configurations into the results."""

from pathlib import Path

import h5py
import numpy as np
import plain
import pytest

import hpclat
from hpclat.theory import Theory

SMALL = {"lattice": {"shape": [4, 4], "beta": 4}, "chain": {"configurations": 1, "thermalisation": 1}}


def identity(path):
    with h5py.File(path) as file:
        return Theory.from_attributes(file.attrs)[3:]


def kept(label):
    hpclat.run(SMALL | {"output": f"{label}.h5", "ensemble": label, "seed": len(label), "keep": {}}, quiet=True)
    return Path(f"{label}-configurations/{label}.1.h5").rename(f"cfg.{len(label)}.h5")


def test_kept_configurations_hand_on_their_theory():
    hpclat.measure({"output": "again.h5"}, [kept("A1")], quiet=True)
    assert identity("A1.h5") == identity("again.h5") == ("wilson", "A1", True)


def test_a_foreign_file_with_wilsons_action_may_still_have_sea_quarks():
    np.save("foreign.npy", plain.random_links((4, 4), spread=0.3))
    stated = {"output": "foreign.h5", "ensemble": 101, "lattice": {"action": "Wilson"}}
    hpclat.measure(stated, ["foreign.npy"], quiet=True)
    assert identity("foreign.h5") == ("wilson", "101", False)


def test_an_action_that_is_given_late_is_recorded_aloud(caplog):
    np.save("foreign.npy", plain.random_links((4, 4), spread=0.3))
    for lattice in {}, {"action": "dbw2"}, {"action": "dbw2"}:
        hpclat.measure({"output": "late.h5", "lattice": lattice}, ["foreign.npy"], quiet=True)
    assert identity("late.h5")[0] == "dbw2" and caplog.text.count('had no lattice.action, and records "dbw2"') == 1


def test_contradictions_are_refused():
    with pytest.raises(hpclat.InputError, match="iwasaki, but `run` generates only wilson"):
        hpclat.run(SMALL | {"output": "x.h5"}, overrides=["action=iwasaki"])
    files = [kept("A1"), kept("B22")]
    with pytest.raises(hpclat.InputError, match="dbw2, but the configurations have the action wilson"):
        hpclat.measure({"output": "x.h5", "lattice": {"action": "dbw2"}}, files[:1])
    with pytest.raises(hpclat.InputError, match="the ensembles A1 and B22"):
        hpclat.measure({"output": "x.h5"}, files)
