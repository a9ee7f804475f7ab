import math

from hpclat.kernels.plaquette import plaquette_sums
from hpclat.lattice.field import Field


def plaquette(links: Field) -> float:
    """The mean of ½ tr U_P, the same to the last bit on any decomposition."""
    layout = links.layout
    coarse, fine = layout.world.sum(plaquette_sums(links.sites, layout.lines))
    return float(coarse + fine) / (layout.decomposition.volume * math.comb(layout.dimensions, 2))
