"""The gradient flow's speed and memory. Under mpiexec it runs on all ranks."""

import math
import tracemalloc

from hpclat.gauge.flow import Flow
from hpclat.groups import Group
from hpclat.lattice.world import connect
from hpclat.simd.machine import CPU, WIDTH
from tools.benchmarks.common import Shape, name, once, thermalised

STEPS = 10


def ten_steps(flow: Flow) -> None:
    flow.restart()
    for _ in range(STEPS):
        flow.step(0.05)


def run(group: Group, shape: Shape, samples: int) -> None:
    """Time ten steps of the flow, with E and Q at each and at t = 0, and weigh its memory against the links'."""
    world = connect()
    links = thermalised(group, shape, world, updates=1).links  # the time does not depend on the field
    Flow(links).restart()  # the kernel is compiled or loaded
    tracemalloc.start()
    flow = Flow(links)
    memory = tracemalloc.get_traced_memory()[1] / links.data.nbytes
    tracemalloc.stop()
    flow.restart()  # the first touch of its memory is not timed
    times = sorted(once(lambda: ten_steps(flow)) for _ in range(samples))
    if world.is_root:
        median = times[samples // 2]
        print(
            f"{group} on {name(shape)}, {world.size} × {CPU} with {WIDTH} doubles in a vector: {median:.2f} s "
            f"({times[0]:.2f} to {times[-1]:.2f}), {median / STEPS / math.prod(shape) * 1e9:.0f} ns per site and step. "
            f"Its memory beyond the links is {memory:.2f} times theirs"
        )
