"""The error of the ghost-gluon dressing h at equal CPU time, from plane waves and from point sources."""

import tempfile
from pathlib import Path

import numpy as np

import hpclat
from hpclat.analysis import load
from hpclat.groups import Group
from tools.benchmarks.common import BETA, TOLERANCE, Shape


def run(group: Group, shape: Shape, configurations: int) -> None:
    """Give the errors of h that 1000 s of solves and sums would reach, along one line and in bins."""
    d = len(shape)
    line = {"pairs": [{"p": ["m"] * (d - 1) + [0], "q": [0] * (d - 1) + [1]}], "dressing": True}
    choices = {
        "plane waves": {"vertex": line},
        "a point source": {"vertex": line | {"source": "point"}},
        "a point source, all triangles": {"vertex_triangles": {"p2_max": 5}},
    }
    with tempfile.TemporaryDirectory() as folder:
        lattice = {"group": group.name, "shape": shape, "beta": BETA[group.name][d]}
        chain = {"configurations": configurations, "thermalisation": 100, "separation": 10}
        keep = {"folder": f"{folder}/kept", "gauge_fixed": True}
        hpclat.run({"output": f"{folder}/chain.h5", "lattice": lattice, "chain": chain, "keep": keep}, quiet=True)
        for name, sections in choices.items():
            settings = {"output": f"{folder}/{name}.h5", "solver": {"tolerance": TOLERANCE}} | sections
            outcome = hpclat.measure(settings, Path(folder, "kept").glob("*.h5"), quiet=True)
            seconds, h = (
                outcome.seconds["ghost solves"] + outcome.seconds["correlators"],
                load(outcome.output).curve("h"),
            )
            print(f"{name}: {seconds / configurations:.2f} s for a configuration")
            for title, values in ("x", h.x), ("h", h.values), ("error", h.errors * np.sqrt(seconds / 1000)):
                print(f"  {title:<6}", *(f"{value:7.4f}" for value in values), flush=True)
