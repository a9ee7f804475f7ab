"""From a series over the configurations of several replicas to one pyerrors observable."""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.analysis.run import Run
from hpclat.analysis.statistics import stride


class Sampling:
    """The configurations on which some runs measured a correlator, or all their configurations, end to end."""

    def __init__(self, runs: Sequence[Run], correlator: str | None = None) -> None:
        self.pools: dict[str, dict[str, tuple[slice, range | list[int]]]] = {}
        self.size = 0
        for run in runs:
            numbers, pool = run.numbers(correlator), pool_name(run)
            regular = range(numbers[0], numbers[-1] + 1, stride(numbers.tolist()))
            idl = regular if np.array_equal(regular, numbers) else numbers.tolist()
            self.pools.setdefault(pool, {})[f"{pool}|{run.chain}"] = slice(self.size, self.size + len(idl)), idl
            self.size += len(idl)

    def observable(self, series: NDArray[np.float64]) -> Obs:
        parts = [
            Obs([series[rows] for rows, _ in replicas.values()], list(replicas), [idl for _, idl in replicas.values()])
            for replicas in self.pools.values()
        ]
        return parts[0] if len(parts) == 1 else reduce(add, (part * (part.N / self.size) for part in parts))


def pool_name(run: Run) -> str:
    """Replicas of one name share an autocorrelation function in pyerrors, so they must be spaced alike."""
    strides = ",".join(str(stride(run.numbers(correlator).tolist())) for correlator in (None, *run.measured))
    beta = run.chain if np.isnan(run.beta) else run.beta
    return (
        f"{'x'.join(map(str, run.shape))} beta={beta} separation={run.setting('chain', 'separation')} strides={strides}"
    )
