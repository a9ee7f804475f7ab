"""The dry run's times beside those of real runs."""

import tempfile

import hpclat
from hpclat.groups import Group
from hpclat.lattice.world import World
from hpclat.simulation.request import read
from hpclat.simulation.run import MarkovChain
from tools.benchmarks.common import BETA, Shape, name

SHAPES = (16, 16), (64, 64), (12, 12, 12), (32, 32, 32), (6, 6, 6, 6), (12, 12, 12, 12)


def run(group: Group, shapes: list[Shape]) -> None:
    """Give each stage's estimate over its measured time."""
    for shape in shapes or SHAPES:
        with tempfile.TemporaryDirectory() as folder:
            hpclat.run(run_file(group, (4,) * len(shape), f"{folder}/compiled.h5"), quiet=True)
            settings = run_file(group, shape, f"{folder}/timed.h5")
            estimated = MarkovChain(read(World(), settings)).plan(ranks=1).seconds()
            measured = hpclat.run(settings, quiet=True).seconds
        print(
            f"{name(shape)}:", ", ".join(f"{stage} {time / measured[stage]:.2f}" for stage, time in estimated.items())
        )


def run_file(group: Group, shape: Shape, output: str) -> dict:
    quarks = {"fermion": {"kappa": 0.13, "csw": 1.0}, "pion": {"every": 3}} if len(shape) == 4 else {}
    return quarks | {
        "output": output,
        "lattice": {"group": group.name, "shape": shape, "beta": BETA[group.name][len(shape)]},
        "chain": {"configurations": 3, "thermalisation": 40, "separation": 3},
        "gluon": {"momenta": "all"},
        "ghost": {"momenta": "all", "source": "point"},
        "flow": {"time": 1.0},
    }
