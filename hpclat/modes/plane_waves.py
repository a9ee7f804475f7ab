"""Choosing few plane-wave sources.

One solve with the source q gives M⁻¹(p, ±q) and, M being symmetric, M⁻¹(±q, p), for every p. So the sources must
touch every pair of momenta: they are a vertex cover of the graph whose edges are the pairs.
"""

import heapq
import math

import numpy as np
from numpy.typing import NDArray

Waves = NDArray[np.intp]


def wave_number(n: NDArray[np.int64], shape: tuple[int, ...]) -> Waves:
    """One integer for each momentum n[..., axis] modulo 2π."""
    return np.ravel_multi_index(tuple(np.moveaxis(n, -1, 0)), shape, mode="wrap")


def negated(waves: Waves, shape: tuple[int, ...]) -> Waves:
    if np.size(waves) > (volume := math.prod(shape)):  # then a table is far quicker
        return negated(np.arange(volume), shape)[waves]
    return np.ravel_multi_index(tuple(-n for n in np.unravel_index(waves, shape)), shape, mode="wrap")


def source_number(waves: Waves, shape: tuple[int, ...]) -> Waves:
    """The wave number of whichever of ±n is solved for."""
    return np.minimum(waves, negated(waves, shape))


def distinct(first: Waves, second: Waves) -> tuple[Waves, Waves]:
    """The pairs, each once and in order."""
    keys = np.sort(pair_key(first, second))  # `unique` would hash them, which takes many times as long
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return keys.real.astype(np.intp), keys.imag.astype(np.intp)


def pair_key(first: Waves, second: Waves) -> NDArray[np.complex128]:
    return first + 1j * second  # sorts as a pair, and cannot overflow


def choose_sources(pairs: Waves, shape: tuple[int, ...]) -> list[int]:
    """Source numbers that cover the wave numbers pairs[pair, leg]."""
    a, b = (source_number(leg, shape) for leg in pairs.T)
    certain = np.unique(a[a == b])
    uncovered = ~np.isin(a, certain) & ~np.isin(b, certain)
    edges = distinct(np.minimum(a, b)[uncovered], np.maximum(a, b)[uncovered])
    names, ends = np.unique(np.concatenate(edges), return_inverse=True)
    return sorted([*certain.tolist(), *names[greedy_cover(ends, np.roll(ends, len(edges[0])))].tolist()])


def greedy_cover(nodes: Waves, partners: Waves) -> list[int]:
    """Of the edges (nodes[i], partners[i]), listed both ways round. It is the best one for stars and chains.

    First comes the only partner of some node, which covers at least what that node would. Then the most edges decide.
    """
    degree = np.bincount(nodes)
    neighbours = np.split(partners[np.argsort(nodes, kind="stable")], np.cumsum(degree))
    partner_sum = np.bincount(nodes, partners).astype(np.intp)  # of a node with one partner left, that partner
    queue: list[tuple[bool, int, int]] = []
    chosen = []

    def offer(candidates: Waves, mere_guess: bool) -> None:
        for node in np.unique(candidates).tolist():
            heapq.heappush(queue, (mere_guess, -int(degree[node]), node))

    offer(nodes, mere_guess=True)
    offer(partner_sum[degree == 1], mere_guess=False)
    while queue:
        mere_guess, priority, node = heapq.heappop(queue)
        if degree[node] == -priority:
            chosen.append(node)
            others = neighbours[node][degree[neighbours[node]] > 0]
            degree[node] = 0
            degree[others] -= 1
            partner_sum[others] -= node
            offer(partner_sum[others[degree[others] == 1]], mere_guess=False)
        elif degree[node]:
            heapq.heappush(queue, (mere_guess, -int(degree[node]), node))
    return chosen
