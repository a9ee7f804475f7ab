"""The Markov chain for the Wilson action."""

from hpclat.gauge import update
from hpclat.gauge.links import GroupField
from hpclat.gauge.randomness import Key
from hpclat.lattice.orders import ORDERS
from hpclat.lattice.sweep import Sweep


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
        self._sweep(update.overrelax, self.links.group, self.links.sites)

    def heat_bath(self) -> None:
        self._sweep(update.heat_bath, self.links.group, self.links.sites, self.beta, self.key, self.updates)
        self.updates += 1
