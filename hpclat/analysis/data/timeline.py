"""From a series over the configurations of some files to one pyerrors observable."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.analysis.data.results_file import Results
from hpclat.analysis.statistics.binning import Bins, binned, own_bins


class Timeline:
    """The configurations on which some files measured a correlator, or all their configurations.

    Each has one place, however many files hold it. Places go by replica, and by time within each.
    """

    def __init__(self, files: Sequence[Results], correlator: str | None = None) -> None:
        self.places: dict[Results, NDArray[np.intp]] = {}  # of each file's rows
        self.size = 0
        self._rows: dict[str, slice] = {}
        self._pools: dict[str, dict[str, Bins]] = defaultdict(dict)
        for name, own in by_replica(files).items():
            times = np.unique(np.concatenate([file.times(correlator) for file in own]))
            self.places |= {file: self.size + np.searchsorted(times, file.times(correlator)) for file in own}
            self._rows[name] = slice(self.size, self.size + len(times))
            self._pools[name.partition("|")[0]][name] = own_bins(times)
            self.size += len(times)

    def observable(self, series: NDArray[np.float64]) -> Obs:
        pools = [(Obs([series[self._rows[name]] for name in bins], list(bins)), bins) for bins in self._pools.values()]
        if len(pools) == 1:
            return binned(*pools[0])
        return reduce(add, (binned(part, bins) * (part.N / self.size) for part, bins in pools))


def by_replica(files: Sequence[Results]) -> dict[str, list[Results]]:
    replicas = defaultdict(list)
    for file in files:
        replicas[file.replica].append(file)
    return dict(replicas)


def plaquette(files: Sequence[Results]) -> tuple[Obs, int]:
    """Its mean, and the number of different configurations."""
    timeline = Timeline(files)
    series = np.empty(timeline.size)
    for file in reversed(files):
        series[timeline.places[file]] = file.health["plaquette"]
    return timeline.observable(series), timeline.size
