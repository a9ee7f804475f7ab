"""Plaquettes. Their mean is summed in a form that does not depend on the order of its terms."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.gauge.links import GroupField
from hpclat.groups import Group
from hpclat.lattice.field import Field
from hpclat.lattice.sites import Indices, Position, Sites, cells, dimensions, get, owned, prefetch_next_row, put
from hpclat.simd.cache import inline, kernel
from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes, where
from hpclat.simd.vectors import spread, sum_lanes


def plaquette(links: GroupField) -> float:
    """The mean of Re tr U_P / N, the same to the last bit on any decomposition."""
    layout = links.layout
    coarse, fine = layout.world.sum(plaquette_sums(links.group, links.sites, layout.strips))
    return float(coarse + fine) / (layout.decomposition.volume * math.comb(layout.dimensions, 2))


def plaquettes_in_plane(links: GroupField, mu: int, nu: int) -> NDArray[np.float64]:
    """Re tr U_μν(x) / N at each site x of this rank's block."""
    result = Field(links.layout, 1, 1)
    store_plaquettes(links.group, links.sites, mu, nu, links.layout.strips, result.sites)
    return result[0, 0]


@inline
def plaquette_at(group: Group, u: Sites, x: Position, mu: int, nu: int) -> Lanes:
    one_way = group.compose(get(u, mu, x), get(u, nu, x, plus=mu))
    other_way = group.compose(get(u, nu, x), get(u, mu, x, plus=nu))
    return group.overlap(one_way, other_way)


@kernel
def plaquette_sums(group: Group, u: Sites, strips: Indices) -> tuple[float, float]:
    """Two numbers that add up to Σ Re tr U_P / N."""
    totals = spread((0.0, 0.0))
    for strip in strips:
        for cell in cells(u, strip):
            x = strip, cell
            for mu in range(dimensions(u)):
                prefetch_next_row(u, mu, x)
                for nu in range(mu):
                    totals = add_exactly(totals, plaquette_at(group, u, x, mu, nu), owned(u, x))
    return sum_lanes(totals[0]), sum_lanes(totals[1])


@kernel
def store_plaquettes(group: Group, u: Sites, mu: int, nu: int, strips: Indices, result: Sites) -> None:
    for strip in strips:
        for cell in cells(u, strip):
            x = strip, cell
            put(result, 0, x, (plaquette_at(group, u, x, mu, nu),))


@formula
def add_exactly(totals: tuple[Lanes, Lanes], term: Lanes, counted: Lanes) -> tuple[Lanes, Lanes]:
    coarse, fine = exact_parts(where(counted, term, 0.0))
    return totals[0] + coarse, totals[1] + fine


def exact_parts(term: Any) -> tuple[Any, Any]:
    """Lanes or an array as multiples of 2⁻²² and of 2⁻⁴⁶, whose sums over 2³⁰ terms have no rounding error."""
    coarse = rounded(term, 2.0**-22)
    return coarse, rounded(term - coarse, 2.0**-46)


def rounded(x: Any, spacing: float) -> Any:
    shift = 1.5 * 2.0**52 * spacing
    return (x + shift) - shift
