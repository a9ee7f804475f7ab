"""What one core can do at best, in the vectors that the kernels use."""

import numpy as np
import pyfftw

from hpclat.simd.cache import njit
from hpclat.simd.formula import formula
from hpclat.simd.machine import WIDTH
from hpclat.simd.vectors import load, plus, spread, store
from tools.benchmarks.common import seconds

CHAINS = 12  # of independent multiply-adds, enough to hide their latency


@formula
def multiply_add(totals: tuple, factor: object) -> tuple:
    return tuple(total * factor + factor for total in totals)


@njit
def compute(starts: tuple, factor: float, rounds: int, result: np.ndarray) -> None:
    totals = spread(starts)
    for _ in range(rounds):
        totals = multiply_add(totals, factor)
    for chain in range(CHAINS):
        store(result, chain * WIDTH, totals[chain])


@njit
def read(data: np.ndarray, rounds: int, result: np.ndarray) -> None:
    totals = spread((0.0, 0.0, 0.0, 0.0))
    for _ in range(rounds):
        for at in range(0, len(data), 4 * WIDTH):
            vectors = load(data, at), load(data, at + WIDTH), load(data, at + 2 * WIDTH), load(data, at + 3 * WIDTH)
            totals = plus(totals, vectors)
    for chain in range(4):
        store(result, chain * WIDTH, totals[chain])


def flop_rate(rounds: int = 100_000) -> float:
    starts, result = tuple(map(float, range(CHAINS))), np.empty(CHAINS * WIDTH)
    return 2 * CHAINS * WIDTH * rounds / seconds(lambda: compute(starts, 0.5, rounds, result))


def bandwidth(size: int) -> float:
    """In bytes per second, reading an array of this many bytes again and again."""
    data, result = pyfftw.empty_aligned(size // (32 * WIDTH) * 4 * WIDTH, float, n=64), np.empty(4 * WIDTH)
    data[:] = 1.0
    rounds = max(2**25 // size, 1)
    return rounds * data.nbytes / seconds(lambda: read(data, rounds, result), samples=5)
