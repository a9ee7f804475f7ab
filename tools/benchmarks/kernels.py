"""Each kernel's time, and the least that arithmetic or memory would allow it."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hpclat.gauge.chain import Chain
from hpclat.gauge.landau.overrelaxation import Overrelaxation
from hpclat.gauge.landau.transformation import Transformation
from hpclat.gauge.links import GroupField
from hpclat.gauge.plaquette import plaquette
from hpclat.groups import Group
from hpclat.lattice.field import Field
from hpclat.lattice.laplacian import InverseLaplacian
from hpclat.modes.faddeev_popov import FaddeevPopov
from hpclat.settings import Solver
from hpclat.simd.machine import CPU, WIDTH
from tools.benchmarks import limits
from tools.benchmarks.common import Shape, ghost_solver, in_landau_gauge, name, once, seconds, solve, thermalised

SHAPES = [(32, 32), (32, 32, 32), (16, 16, 16, 16)]
# Flops, where a lone multiplication costs as much as a multiply-add: in a staple, a product, and all subgroups' moves.
FLOPS = {"SU(2)": (64, 32, 32), "SU(3)": (336, 192, 640)}
SWEEPS = 20


class Kernel(NamedTuple):
    name: str
    work: Callable[[], object]
    flops: float  # for each site; the heat bath's leave out its random numbers, and singles count half
    fields: list[Field]  # each of which must be read at least once
    repeats: int = 1


def run(group: Group, shapes: list[Shape]) -> None:
    """Time each kernel on one core, beside the core's FMA peak and its bandwidth."""
    peak = limits.flop_rate()
    print(f"{CPU}, {WIDTH} doubles in a vector. FMA peak {peak / 1e9:.0f} Gflop/s. Reading, in GB/s:", end="")
    print(*(f" {limits.bandwidth(2**n) / 1e9:.0f} from {2**n // 1024} kB" for n in (14, 18, 23, 29)), sep=",")
    for shape in shapes or SHAPES:
        chain, volume = thermalised(group, shape), math.prod(shape)
        fixed = in_landau_gauge(chain.links)
        print(f"\n{name(shape):<30}{'ms':>9}{'ns/link':>9}{'of FMA peak':>13}{'of bandwidth':>14}")
        for kernel in kernels(chain, fixed):
            time = seconds(kernel.work) / kernel.repeats
            size = sum(field.data.nbytes for field in kernel.fields)
            print(
                f"{kernel.name:<30}{time * 1e3:9.3f}{time / volume / len(shape) * 1e9:9.2f}"
                f"{kernel.flops * volume / peak / time:13.0%}{size / limits.bandwidth(size) / time:14.0%}"
            )
        time_a_solve(fixed)


def kernels(chain: Chain, fixed: GroupField) -> Iterator[Kernel]:
    links, layout = chain.links, chain.links.layout
    d, volume = layout.dimensions, layout.decomposition.volume
    staple, product, moves = FLOPS[links.group.name]
    sweep = d * (2 * (d - 1) * staple + moves)
    yield Kernel("overrelaxation sweep", chain.overrelax, sweep, [links])
    yield Kernel("heat-bath sweep", chain.heat_bath, sweep, [links])
    yield Kernel("update (3 + 1 sweeps)", chain.update, 4 * sweep, [links])
    yield Kernel("plaquette", lambda: plaquette(links), math.comb(d, 2) * (2 * product + 2 * links.components), [links])

    relaxation = Overrelaxation(Transformation(links), omega=1.9)
    fields = [links, relaxation.state.g]
    yield Kernel("gauge-fixing sweep", partial(relaxation.sweep, SWEEPS), 2 * d * product + moves, fields, SWEEPS)

    rough = fixed.in_single_precision()
    rough.assign(fixed)
    relaxation = Overrelaxation(Transformation(rough), omega=1.9)
    fields = [rough, relaxation.state.g]
    yield Kernel(
        "the same in single precision", partial(relaxation.sweep, SWEEPS), d * product + moves / 2, fields, SWEEPS
    )

    operator, sources = FaddeevPopov(rough), Solver().right_hand_sides(links.group, profiles=2)
    omega, result = operator.vectors(sources), operator.vectors(sources)
    omega.data[:], inverse = np.random.default_rng(0).normal(size=omega.data.shape), InverseLaplacian(omega)
    flops = sources * (2 * d + 1) * links.group.generators**2
    yield Kernel(
        f"Faddeev-Popov, {sources} sources", partial(operator, omega, result, omega), flops, [rough, omega, result]
    )
    flops = len(inverse.pairs) * len(inverse.firsts) * 5 * math.log2(volume)
    yield Kernel(f"FFT there and back, {sources} sources", lambda: inverse(omega, result), flops, [omega, result])


def time_a_solve(fixed: GroupField) -> None:
    solver, steps = ghost_solver(fixed, profiles=2), []
    time = once(lambda: steps.append(solve(solver, fixed.layout)[1]))
    print(f"{'plane-wave solve to 1e-8':<30}{time * 1e3:9.3f}   in {steps[0]} steps")
