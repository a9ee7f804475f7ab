"""From a series over the configurations of some files to one pyerrors observable."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.analysis.data.results_file import Results
from hpclat.analysis.statistics.binning import Binning, binned, own_bins


class Timeline:
    """The configurations that some holders have, given each holder's replica and Monte Carlo times.

    Each has one place, however many hold it. Places go by replica, and by time within each.
    """

    def __init__(self, held: Mapping[Any, tuple[str, NDArray[np.int64]]]) -> None:
        self.places: dict[Hashable, NDArray[np.intp]] = {}  # of each holder's rows
        self.size = 0
        self._rows: dict[str, slice] = {}
        self._pools: dict[str, dict[str, Binning]] = defaultdict(dict)
        for name in dict.fromkeys(replica for replica, _ in held.values()):
            own = {holder: times for holder, (replica, times) in held.items() if replica == name}
            times = np.unique(np.concatenate(list(own.values())))
            self.places |= {holder: self.size + np.searchsorted(times, each) for holder, each in own.items()}
            self._rows[name] = slice(self.size, self.size + len(times))
            self._pools[name.partition("|")[0]][name] = own_bins(times)
            self.size += len(times)

    def merged(self, rows: Callable[[Any], NDArray]) -> NDArray:
        """One series from each holder's rows. Where several have a configuration, the first counts."""
        first_held = np.unique(np.concatenate(list(self.places.values())), return_index=True)[1]
        return np.concatenate([rows(holder) for holder in self.places])[first_held]

    def observable(self, series: NDArray[np.float64]) -> Obs:
        pools = [(Obs([series[self._rows[name]] for name in bins], list(bins)), bins) for bins in self._pools.values()]
        if len(pools) == 1:
            return binned(*pools[0])
        return reduce(add, (binned(part, bins) * (part.N / self.size) for part, bins in pools))


def timeline_of(files: Iterable[Results], correlator: str | None = None) -> Timeline:
    """Of the configurations on which some files measured a correlator, or of all their configurations."""
    return Timeline({file: (file.replica, file.times(correlator)) for file in files})


def by_replica(files: Sequence[Results]) -> dict[str, list[Results]]:
    replicas = defaultdict(list)
    for file in files:
        replicas[file.replica].append(file)
    return dict(replicas)


def plaquette(files: Sequence[Results]) -> tuple[Obs, int]:
    """Its mean, and the number of different configurations."""
    timeline = timeline_of(files)
    return timeline.observable(timeline.merged(lambda file: file.health["plaquette"])), timeline.size
