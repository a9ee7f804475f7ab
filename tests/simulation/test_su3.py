"""What differs between the groups in a whole job."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import plain
import pytest
from cluster.runs import assert_identical, datasets, run

import hpclat

SU3 = "group=su3", "beta=14", "configurations=4", "p2_max=3"


def attributes(path):
    with h5py.File(path) as file:
        return dict(file.attrs)


def test_a_run_carries_on_and_its_configurations_can_be_measured_again():
    run(*SU3, "output=whole.h5", "keep.folder=kept")
    run(*SU3, "configurations=2")
    run(*SU3)
    assert_identical("out.h5", "whole.h5")
    links, found = datasets("kept/whole.4.h5")["links"], datasets("out.h5")
    assert (links.shape, links.dtype) == ((6, 4, 8, 3, 3, 3), np.complex128)
    assert [plain.plaquette(links), plain.polyakov(links, 2)] == pytest.approx(
        [found["plaquette"][3], found["polyakov"][3]]
    )

    hpclat.measure("run.toml", Path("kept").iterdir(), overrides=["output=again.h5", "beta=14"])
    np.testing.assert_array_equal(datasets("again.h5")["vertex/vector"], found["vertex/vector"])
    np.save("foreign.npy", links)
    hpclat.measure({"output": "foreign.h5"}, ["foreign.npy"])
    marks = [(each["group"], each.get("action")) for each in map(attributes, ["out.h5", "again.h5", "foreign.h5"])]
    assert marks == [("SU(3)", "wilson"), ("SU(3)", "wilson"), ("SU(3)", None)]


def test_the_groups_never_mix(unbroken):
    shutil.copy(unbroken, "out.h5")
    with pytest.raises(hpclat.InputError, match=r'lattice.group is now "SU\(3\)", but was "SU\(2\)"'):
        run("group=SU3")
    kept = unbroken.parent / "kept/out.1.h5"
    with pytest.raises(hpclat.InputError, match=r"holds SU\(2\) links, but lattice.group is SU\(3\)"):
        run(*SU3, "output=new.h5", f"start={kept}")
    with pytest.raises(hpclat.InputError, match=r"lattice.group = SU\(3\), but the configurations hold SU\(2\)"):
        hpclat.measure("run.toml", kept, overrides=["output=new.h5", "group=SU(3)"])
    with pytest.raises(hpclat.InputError, match=r'must be "SU\(2\)" or "SU\(3\)"'):
        run("group=SU(4)")
    assert (
        attributes(run("group=su3", "output=new.h5", "configurations=1").output)["chain"]
        != attributes(unbroken)["chain"]
    )
