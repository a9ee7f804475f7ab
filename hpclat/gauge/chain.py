"""The Markov chain for the Wilson action."""

from hpclat.gauge.links import Key
from hpclat.kernels import update
from hpclat.lattice.field import Field
from hpclat.lattice.sweep import Sweep


class Chain:
    """Its whole state is the links and the number of updates made."""

    def __init__(self, links: Field, beta: float, key: Key, overrelaxation: int = 3, updates: int = 0) -> None:
        self.links = links
        self.beta = float(beta)
        self.key = key
        self.overrelaxation = overrelaxation
        self.updates = updates
        self._sweep = Sweep(links, [(mu, parity) for mu in range(links.slots) for parity in (0, 1)])

    def update(self) -> None:
        for _ in range(self.overrelaxation):
            self.overrelax()
        self.heat_bath()

    def overrelax(self) -> None:
        self._sweep(update.overrelax)

    def heat_bath(self) -> None:
        self._sweep(update.heat_bath, self.beta, self.key, self.updates)
        self.updates += 1
