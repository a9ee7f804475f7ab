"""A gauge transformation under way, and how far it has brought the links."""

from hpclat.gauge.links import identity
from hpclat.kernels import landau
from hpclat.lattice.field import Field


class Transformation:
    """g(x), with the divergence Δ(x), F and θ of the transformed links as of the last `evaluate`."""

    def __init__(self, links: Field) -> None:
        self.links = links
        self.layout = links.layout
        self.g = identity(links.layout, slots=1)
        self.divergence = Field(links.layout, slots=1, components=3)
        self.functional = self.theta = float("nan")

    def evaluate(self) -> None:
        layout = self.layout
        sums = landau.divergence(self.links.sites, self.g.sites, layout.lines, self.divergence.sites)
        traces, self.theta = (layout.world.sum(sums) / layout.decomposition.volume).tolist()
        self.functional = traces / (2 * layout.dimensions)

    def apply(self, result: Field) -> None:
        landau.transform(self.links.sites, self.g.sites, self.layout.lines, result.sites)
        result.refresh_halos()
