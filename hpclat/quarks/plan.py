"""The fewest solves that serve some requests, and their order. A *solve* here is all 4N sources of one kind.

A plane source of momentum k gives S(p, −k) for every p, and by γ5-hermiticity the left half of a bilinear at p = k.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from hpclat.quarks.requests import Momenta, PointSources, QuarkRequest, Site

RESOLUTION = 2**36  # momenta that round to the same multiple of its inverse are taken as one


class Distinct:
    """A list of points, each of one momentum or of several, in which those that agree modulo 2π stand once."""

    def __init__(self, shape: Site, *legs: Sequence[Momenta]) -> None:
        """Each leg comes as a list of arrays."""
        self._shape = np.array(shape)
        joined = [np.concatenate([np.zeros((0, len(shape))), *leg]) for leg in legs]
        self._keys, first = np.unique(self._key(*joined), return_index=True)
        self.legs = [leg[first] for leg in joined]

    def __len__(self) -> int:
        return len(self._keys)

    def places(self, *legs: Momenta) -> NDArray[np.intp]:
        """Of points in the list, which may have any leading axes."""
        keys = self._key(*legs)
        places = np.searchsorted(self._keys, keys)
        if (places == len(self)).any() or (self._keys[places] != keys).any():
            raise KeyError("an observable reads a momentum that it has not requested")
        return places

    def _key(self, *legs: Momenta) -> NDArray[np.void]:
        whole = [np.rint(leg % self._shape * RESOLUTION).astype(np.int64) % (self._shape * RESOLUTION) for leg in legs]
        rows = np.ascontiguousarray(np.concatenate(np.broadcast_arrays(*whole), axis=-1))
        return rows.view(f"V{8 * rows.shape[-1]}")[..., 0]


class SolvePlan:
    """`waves` are the momenta of the plane sources, and `points` say which observables' sources each point serves."""

    def __init__(self, requests: Sequence[QuarkRequest], shape: Site) -> None:
        def legs(kind: str, source: PointSources | None) -> tuple[list[Momenta], list[Momenta]]:
            chosen = [each for each in requests if each.kind == kind and each.source == source]
            p = [each.p.reshape(-1, 4) for each in chosen if each.p is not None]
            return p, [each.q.reshape(-1, 4) for each in chosen if each.q is not None]

        def sources(kind: str) -> list[PointSources]:
            return list(dict.fromkeys(each.source for each in requests if each.kind == kind and each.source))

        self.traces, self.pions = sources("trace"), sources("pion")
        self.generators = {each: Distinct(shape, *legs("generators", each)) for each in (None, *sources("generators"))}
        self.bilinears = Distinct(shape, *legs("bilinears", None))

        # A point is a site, or the number of a random one.
        self.points: dict[Site | int, list[PointSources]] = defaultdict(list)
        for each in dict.fromkeys(each.source for each in requests if each.source):
            for point in [each.position] * each.sources if each.position else range(each.sources):
                self.points[point].append(each)

        (p, q), vertex_q = self.bilinears.legs, self.generators[None].legs[1]
        self.waves = Distinct(shape, [*legs("trace", None)[0], -vertex_q, p, -q])
        self.vertex_waves = self.waves.places(-vertex_q)
        self.bilinear_waves = np.array([self.waves.places(p), self.waves.places(-q)])
        self._order_waves()

    @property
    def solves(self) -> int:
        return len(self.waves) + len(self.points)

    def _order_waves(self) -> None:
        """A solution is held until its last partner in a bilinear is there, so partners should be close in `order`."""
        count, (left, right) = len(self.waves), self.bilinear_waves
        graph = coo_array((np.ones(len(left)), (left, right)), (count, count)).tocsr()
        self.order = reverse_cuthill_mckee(graph) if count else np.zeros(0, int)
        turn = np.argsort(self.order)
        self.bilinear_turns = np.maximum(turn[left], turn[right])  # when both solutions are there
        self.last_turns = np.full(count, -1)  # at which a bilinear needs each wave
        for ends in left, right:
            np.maximum.at(self.last_turns, ends, self.bilinear_turns)
        held = self.last_turns >= 0
        changes = np.bincount(turn[held], minlength=count + 1) - np.bincount(self.last_turns[held] + 1, None, count + 1)
        self.most_held = int(changes.cumsum().max())
