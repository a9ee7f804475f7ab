"""A model of many ranks. One rank's real work is timed with its messages going nowhere, and those are counted.

    time = work + messages × latency + bytes / bandwidth + global sums × log₂(ranks) × latency

Run as a module on two ranks, it measures the latency and the bandwidth.
"""

import json
import math
import sys
from collections.abc import Callable
from types import FrameType

import numpy as np

from hpclat.gauge.flow import Flow
from hpclat.gauge.landau.overrelaxation import SWEEPS_PER_PASS, Overrelaxation
from hpclat.gauge.landau.transformation import Transformation
from hpclat.groups import Group
from hpclat.lattice.laplacian import InverseLaplacian
from hpclat.lattice.messages import Messages
from hpclat.lattice.world import World, connect
from hpclat.modes.faddeev_popov import FaddeevPopov
from hpclat.settings import Solver
from tools.benchmarks.common import Shape, name, seconds, thermalised
from tools.benchmarks.quarks import search_step
from tools.benchmarks.scaling import launch

JOBS = {  # lattices, and their numbers of ranks
    "SU(2)": {(256,) * 3: [64, 512, 4096], (64,) * 4: [64, 512, 4096]},
    "SU(3)": {(64,) * 4: [256, 4096], (128,) * 4: [4096, 32768]},
}
SWEEPS = 5 * SWEEPS_PER_PASS


class Deaf:
    """Stands in for the communicator of rank 0 among many."""

    rank = 0

    def __init__(self, size: int) -> None:
        from mpi4py import MPI

        self.size, self.nobody, self.alone = size, MPI.PROC_NULL, MPI.COMM_SELF
        self.sizes: dict[int, int] = {}
        self.sums = 0

    def Send_init(self, message: list, _rank: int, tag: int):
        request = self.alone.Send_init(message, self.nobody, tag)
        self.sizes[id(request)] = message[2].size
        return request

    def Recv_init(self, message: list, _rank: int, tag: int):
        request = self.alone.Recv_init(message, self.nobody, tag)
        self.sizes[id(request)] = 0
        return request

    def Allreduce(self, mine: np.ndarray, total: np.ndarray) -> None:
        self.sums += 1
        total[...] = mine

    def traffic(self, work: Callable[[], object]) -> np.ndarray:
        """The messages, bytes and global sums that the work sends."""
        sent, self.sums = [], 0

        def watch(frame: FrameType, event: str, _argument: object) -> None:
            if event == "call" and frame.f_code is Messages.deliver.__code__:
                sent.extend(self.sizes[id(request)] for request in frame.f_locals["self"].requests)

        sys.setprofile(watch)
        work()
        sys.setprofile(None)
        return np.array([np.count_nonzero(sent), sum(sent), self.sums])


def run(group: Group, latency: float | None, bandwidth: float | None) -> None:
    """Model thousands of ranks on large lattices, from counted messages and one rank's measured work."""
    if latency is None or bandwidth is None:
        measured = launch("mpiexec", 2, "tools.benchmarks.model")
        latency, bandwidth = latency or measured[0], bandwidth or measured[1]
    print(f"A model, not a measurement: latency {latency:.2f} µs, bandwidth {bandwidth:.1f} GB/s for each rank")
    for shape, counts in JOBS[group.name].items():
        print(
            f"\n{name(shape):<20}{'ranks':>6}{'grid':>12}{'messages':>10}{'kB':>9}{'sums':>6}{'work, ms':>10}{'ms':>9}"
        )
        for ranks in counts:
            costs = np.array([latency * 1e-6, 1e-9 / bandwidth, math.log2(ranks) * latency * 1e-6])
            model(group, shape, ranks, costs)


def model(group: Group, shape: Shape, ranks: int, costs: np.ndarray) -> None:
    comm = Deaf(ranks)
    chain = thermalised(group, shape, World(comm), updates=1)
    layout = chain.links.layout
    flow = Flow(chain.links)
    flow.restart()
    rough = chain.links.in_single_precision()
    rough.assign(chain.links)
    relaxation = Overrelaxation(Transformation(rough if group.relaxes_in_single_precision else chain.links), omega=1.9)
    operator = FaddeevPopov(rough)
    p = operator.vectors(Solver().right_hand_sides(group, profiles=2))
    image, inverse = p.zeros_like(), InverseLaplacian(p)

    def solver_step() -> None:
        inverse(p, image)
        operator(p, image, p)
        weights = p.overlaps(image)
        for _ in range(3):
            squares = image.add_mixture(p, weights)
        layout.world.sum(squares)

    for stage, work, repeats in [
        ("update", chain.update, 1),
        ("flow step", lambda: flow.step(0.05), 1),
        ("gauge-fixing step", lambda: relaxation.sweep(SWEEPS), SWEEPS),
        ("ghost solver step", solver_step, 1),
        *([("quark solver step", search_step(chain.links), 1)] if len(shape) == 4 else []),
    ]:
        time, traffic = seconds(work, samples=3) / repeats, comm.traffic(work) / repeats
        print(
            f"{stage:<20}{ranks:6}{name(layout.decomposition.grid):>12}{traffic[0]:10.0f}{traffic[1] / 1e3:9.0f}"
            f"{traffic[2]:6.0f}{time * 1e3:10.2f}{(time + traffic @ costs) * 1e3:9.2f}"
        )


def measure_the_network() -> None:
    world = connect()

    def swap(size: int) -> float:
        out, back, other = np.ones(size, np.uint8), np.ones(size, np.uint8), 1 - world.rank
        return seconds(lambda: world.comm.Sendrecv(out, other, recvbuf=back, source=other), world)

    figures = [swap(8) * 1e6, 2**18 / swap(2**18) / 1e9]
    if world.is_root:
        print(json.dumps(figures))


if __name__ == "__main__":
    measure_the_network()
