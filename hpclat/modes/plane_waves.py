"""Choosing few plane-wave sources.

One solve with the source q gives M⁻¹(p, ±q) and, M being symmetric, M⁻¹(±q, p), for every p. So the sources must
touch every pair of momenta: they are a vertex cover of the graph whose edges are the pairs.
"""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray


def wave_number(n: NDArray[np.int64], shape: tuple[int, ...]) -> NDArray[np.intp]:
    """One integer for each momentum n[..., axis] modulo 2π."""
    return np.ravel_multi_index(tuple(np.moveaxis(n, -1, 0)), shape, mode="wrap")


def source_number(n: NDArray[np.int64], shape: tuple[int, ...]) -> NDArray[np.intp]:
    """The wave number of whichever of ±n is solved for."""
    return np.minimum(wave_number(n, shape), wave_number(-n, shape))


def choose_sources(pairs: NDArray[np.int64], shape: tuple[int, ...]) -> list[int]:
    """Source numbers that cover pairs[pair, leg, axis]. The greedy choice is the best for stars and chains."""
    edges = np.unique(source_number(pairs, shape), axis=0).tolist()
    sources = {a for a, b in edges if a == b}
    partners: dict[int, set[int]] = defaultdict(set)
    for a, b in edges:
        if a not in sources and b not in sources:
            partners[a].add(b)
            partners[b].add(a)

    while partners:
        # The only partner of a momentum covers at least what the momentum itself would.
        sure = [min(others) for others in partners.values() if len(others) == 1]
        chosen = max(sure or partners, key=lambda source: (len(partners[source]), -source))
        sources.add(chosen)
        for other in partners.pop(chosen):
            partners[other].remove(chosen)
            if not partners[other]:
                del partners[other]
    return sorted(sources)
