"""The Markov chain for the Wilson action: overrelaxation and heat-bath sweeps through the SU(2) subgroups.

A kernel's task (μ, strip) updates the links U_μ of one strip.
"""

from typing import Any

from hpclat.gauge.links import GroupField
from hpclat.gauge.randomness import HEAT_BATH, Key, draw
from hpclat.gauge.samplers import SMALL_ALPHA, creutz, kennedy_pendleton
from hpclat.groups import Group, quaternions
from hpclat.groups.group import Numbers
from hpclat.lattice.sites import Indices, Position, Sites, cells, dimensions, get, global_site, owned, put, wrap
from hpclat.lattice.sweep import ORDERS, Sweep
from hpclat.simd.cache import inline, kernel
from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes, where
from hpclat.simd.vectors import any_lane, choose, spread

# A link whose candidates all fail, which happens less than once in 10³³ times, keeps its value.
ATTEMPTS = 64


class Chain:
    """Its whole state is the links and the number of updates made."""

    def __init__(self, links: GroupField, beta: float, key: Key, overrelaxation: int = 3, updates: int = 0) -> None:
        self.links = links
        self.beta = float(beta)
        self.key = key
        self.overrelaxation = overrelaxation
        self.updates = updates
        self._sweep = Sweep(links, ORDERS[links.group.sweep_order](links.layout, links.slots))

    def update(self) -> None:
        for _ in range(self.overrelaxation):
            self.overrelax()
        self.heat_bath()

    def overrelax(self) -> None:
        self._sweep(overrelax, self.links.group, self.links.sites)

    def heat_bath(self) -> None:
        self._sweep(heat_bath, self.links.group, self.links.sites, self.beta, self.key, self.updates)
        self.updates += 1


@inline
def staples(group: Group, u: Sites, mu: int, x: Position) -> Numbers:
    """S such that the action is −β Re tr(U_μ(x) S†)/N plus terms without that link."""
    s = spread(group.almost_zero)
    for nu in range(dimensions(u)):
        if nu != mu:
            above = group.compose(get(u, nu, x), get(u, mu, x, plus=nu))
            s = group.add_composed(s, above, group.dagger(get(u, nu, x, plus=mu)))
            below = group.compose(group.dagger(get(u, nu, x, minus=nu)), get(u, mu, x, minus=nu))
            s = group.add_composed(s, below, get(u, nu, x, plus=mu, minus=nu))
    return s


@formula
def reflected(group: Group, link: Numbers, s: Numbers) -> Numbers:
    """In each subgroup, the mirror image of the link about the staples, which has the same action."""
    for _ in range(group.subgroups):
        q, w = group.in_subgroup(link, s)
        factor = 2.0 * quaternions.dot(q, w) / quaternions.dot(w, w)
        link = group.moved(link, tuple(factor * w_c - q_c for w_c, q_c in zip(w, q, strict=True)))
        link, s = group.next_subgroup(link), group.next_subgroup(s)
    return link


@kernel
def overrelax(group: Group, u: Sites, tasks: Indices) -> None:
    for task in range(len(tasks)):
        mu, strip = tasks[task, 0], tasks[task, 1]
        for cell in cells(u, strip):
            x = strip, cell
            put(u, mu, x, reflected(group, get(u, mu, x), staples(group, u, mu, x)))
        wrap(u, mu, strip)


@formula
def polar(w: Numbers, beta: Lanes) -> tuple[Lanes, Numbers]:
    """α = β|w| and ŵ = w/|w|."""
    length = quaternions.dot(w, w) ** 0.5
    return beta * length, quaternions.scaled(1.0 / length, w)


@formula
def is_small(alpha: Lanes, waiting: Lanes) -> Lanes:
    return waiting & (alpha < SMALL_ALPHA)


@formula
def either(condition: Lanes, first: Any, second: Any) -> tuple[Numbers, Lanes]:
    return choose(condition, first[0], second[0]), where(condition, first[1], second[1])


@formula
def settle(q: Numbers, waiting: Lanes, proposal: Any, direction: Numbers) -> tuple[Numbers, Lanes]:
    """The lanes whose candidate X is accepted take X ŵ, and the others go on waiting."""
    candidate, accepted = proposal
    return choose(waiting & accepted, quaternions.times(candidate, direction), q), waiting & ~accepted


@kernel
def heat_bath(group: Group, u: Sites, beta: float, key: Key, update: int, tasks: Indices) -> None:
    """In each subgroup q = X ŵ, with X drawn from exp(α x0) dX."""
    for task in range(len(tasks)):
        mu, strip = tasks[task, 0], tasks[task, 1]
        for cell in cells(u, strip):
            x = strip, cell
            link, s = get(u, mu, x), staples(group, u, mu, x)
            for subgroup in range(group.subgroups):
                q, w = group.in_subgroup(link, s)
                alpha, direction = polar(w, beta)
                waiting = owned(u, x)
                for attempt in range(ATTEMPTS):
                    words = draw(key, global_site(u, x), (HEAT_BATH, update, 4 * subgroup + mu), attempt)
                    proposal = kennedy_pendleton(alpha, words)
                    small = is_small(alpha, waiting)
                    if any_lane(small):
                        proposal = either(small, creutz(alpha, words), proposal)
                    q, waiting = settle(q, waiting, proposal, direction)
                    if not any_lane(waiting):
                        break
                link, s = group.next_subgroup(group.moved(link, q)), group.next_subgroup(s)
            put(u, mu, x, group.without_drift(link))
        wrap(u, mu, strip)
