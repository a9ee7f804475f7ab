"""Each kernel's time, and the least that arithmetic or memory would allow it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hpclat.correlators.faddeev_popov import RIGHT_HAND_SIDES, FaddeevPopov, PlaneWaveSolver
from hpclat.gauge.chain import Chain
from hpclat.gauge.landau.overrelaxation import Overrelaxation
from hpclat.gauge.landau.transformation import Transformation
from hpclat.gauge.plaquette import plaquette
from hpclat.kernels.machine import CPU, WIDTH
from hpclat.lattice.field import Field
from hpclat.lattice.laplacian import InverseLaplacian
from hpclat.settings import Solver
from tools.benchmarks import limits
from tools.benchmarks.common import Shape, in_landau_gauge, name, seconds, source, thermalised

SHAPES = [(32, 32), (32, 32, 32), (16, 16, 16, 16)]
PRODUCT = 32  # flops in a product of quaternions; a lone multiplication costs as much as a multiply-add
SWEEPS = 20


class Kernel(NamedTuple):
    name: str
    work: Callable[[], object]
    flops: float  # for each site; the heat bath's leave out its random numbers
    fields: list[Field]  # each of which must be read at least once
    repeats: int = 1


def run(shapes: list[Shape]) -> None:
    """Time each kernel on one core, beside the core's FMA peak and its bandwidth."""
    peak = limits.flop_rate()
    print(f"{CPU}, {WIDTH} doubles in a vector. FMA peak {peak / 1e9:.0f} Gflop/s. Reading, in GB/s:", end="")
    print(*(f" {limits.bandwidth(2**n) / 1e9:.0f} from {2**n // 1024} kB" for n in (14, 18, 23, 29)), sep=",")
    for shape in shapes or SHAPES:
        chain, volume = thermalised(shape), math.prod(shape)
        fixed = in_landau_gauge(chain.links)
        print(f"\n{name(shape):<30}{'ms':>9}{'ns/link':>9}{'of FMA peak':>13}{'of bandwidth':>14}")
        for kernel in kernels(chain, fixed):
            time = seconds(kernel.work) / kernel.repeats
            size = sum(field.data.nbytes for field in kernel.fields)
            print(
                f"{kernel.name:<30}{time * 1e3:9.3f}{time / volume / len(shape) * 1e9:9.2f}"
                f"{kernel.flops * volume / peak / time:13.0%}{size / limits.bandwidth(size) / time:14.0%}"
            )
        time_a_solve(fixed, shape)


def kernels(chain: Chain, fixed: Field) -> Iterator[Kernel]:
    links, layout = chain.links, chain.links.layout
    d, volume = layout.dimensions, layout.decomposition.volume
    sweep = d * (4 * (d - 1) + 1) * PRODUCT
    yield Kernel("overrelaxation sweep", chain.overrelax, sweep, [links])
    yield Kernel("heat-bath sweep", chain.heat_bath, sweep, [links])
    yield Kernel("update (3 + 1 sweeps)", chain.update, 4 * sweep, [links])
    yield Kernel("plaquette", lambda: plaquette(links), math.comb(d, 2) * 2.25 * PRODUCT, [links])

    relaxation = Overrelaxation(Transformation(links), omega=1.9)
    fields = [links, relaxation.state.g]
    yield Kernel("gauge-fixing sweep", lambda: relaxation.sweep(SWEEPS), (2 * d + 1) * PRODUCT, fields, SWEEPS)

    omega = Field(layout, RIGHT_HAND_SIDES, 3, np.float32, interleaved=True)
    omega.data[:], result = np.random.default_rng(0).normal(size=omega.data.shape), omega.zeros_like()
    operator, inverse = FaddeevPopov(fixed), InverseLaplacian(layout, RIGHT_HAND_SIDES)
    flops = RIGHT_HAND_SIDES * (36 * d + 6)
    yield Kernel("Faddeev-Popov, 6 sources", lambda: operator(omega, result), flops, [fixed, omega, result])
    flops = 2 * len(inverse.pairs) * 5 * math.log2(volume)
    yield Kernel("FFT there and back, 6 sources", lambda: inverse(omega, result), flops, [omega, result])


def time_a_solve(fixed: Field, shape: Shape) -> None:
    solver = PlaneWaveSolver(fixed, Solver(tolerance=1e-8))
    time = seconds(lambda: solver.solve(source(shape)), samples=1 if math.prod(shape) > 10**5 else 3)
    print(f"{'solve to 1e-8':<30}{time * 1e3:9.3f}   in {solver.solve(source(shape)).steps} steps")
