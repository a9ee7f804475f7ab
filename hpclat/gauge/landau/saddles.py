"""θ = 0 holds at any stationary point of F. Special fields can start or end at one that is no maximum."""

import numpy as np

from hpclat.gauge.links import GroupField

FLAT = 1e-12


def may_be_saddle(links: GroupField) -> bool:
    """Whether an axis's links have no positive trace, or A spans fewer colours than the group has.

    The first is the mirror image of a maximum. The second is a field within a subgroup, which no step ever leaves.
    """
    group, decomposition = links.group, links.layout.decomposition
    gram = np.zeros((group.generators, group.generators))
    for mu in range(links.slots):
        potential = links.potential(mu)
        colours = np.stack([potential[slot_and_colour].ravel() for slot_and_colour in potential])
        gram += colours @ colours.T
    traces = group.trace(tuple(links.sums().T / decomposition.volume))
    weakest = np.linalg.eigvalsh(decomposition.world.sum(gram) / decomposition.volume)[0]
    shortfall = 1 - traces.mean()  # of the order of A²
    return decomposition.world.any(traces.min() <= 0 or (shortfall > FLAT and weakest < FLAT * shortfall))
