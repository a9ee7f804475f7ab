"""From a series over the configurations of several replicas to one pyerrors observable."""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.analysis.data.results_file import Results
from hpclat.analysis.statistics.gamma_method import stride


class Timeline:
    """The configurations on which some files measured a correlator, or all their configurations, end to end."""

    def __init__(self, files: Sequence[Results], correlator: str | None = None) -> None:
        self.pools: dict[str, dict[str, tuple[slice, range | list[int]]]] = {}
        self.size = 0
        for file in files:
            numbers, pool = file.numbers(correlator), pool_name(file)
            regular = range(numbers[0], numbers[-1] + 1, stride(numbers.tolist()))
            idl = regular if np.array_equal(regular, numbers) else numbers.tolist()
            self.pools.setdefault(pool, {})[f"{pool}|{file.chain}"] = slice(self.size, self.size + len(idl)), idl
            self.size += len(idl)

    def observable(self, series: NDArray[np.float64]) -> Obs:
        parts = [
            Obs([series[rows] for rows, _ in replicas.values()], list(replicas), [idl for _, idl in replicas.values()])
            for replicas in self.pools.values()
        ]
        return parts[0] if len(parts) == 1 else reduce(add, (part * (part.N / self.size) for part in parts))


def pool_name(file: Results) -> str:
    """Replicas of one name share an autocorrelation function in pyerrors, so they must be spaced alike."""
    strides = ",".join(str(stride(file.numbers(correlator).tolist())) for correlator in (None, *file.measured))
    beta = file.chain if np.isnan(file.beta) else file.beta
    separation = file.setting("chain", "separation")
    return f"{'x'.join(map(str, file.shape))} beta={beta} separation={separation} strides={strides}"
