"""A gauge transformation under way. The links stay as they are, and g climbs Σ Re tr g(x) U_μ(x) g†(x+μ) / N."""

from hpclat.gauge.links import GroupField
from hpclat.groups import Group, quaternions
from hpclat.groups.group import Numbers
from hpclat.lattice.field import Field
from hpclat.lattice.sites import Indices, Position, Sites, cells, dimensions, get, owned, prefetch_next_row, put
from hpclat.simd.cache import inline, kernel
from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes
from hpclat.simd.vectors import add_where, dot, plus, spread, sum_lanes, zero_of


class Transformation:
    """g(x), with the divergence Δ(x), F and θ of the transformed links as of the last `evaluate`."""

    def __init__(self, links: GroupField) -> None:
        self.links, self.layout, self.group = links, links.layout, links.group
        self.g = GroupField(self.layout, 1, self.group, links.data.dtype)
        self.g.set_to_identity()
        self.divergence = Field(self.layout, 1, self.group.generators, links.data.dtype)
        self.functional = self.theta = float("nan")

    def evaluate(self) -> None:
        layout = self.layout
        sums = divergence(self.group, self.links.sites, self.g.sites, layout.strips, self.divergence.sites)
        traces, self.theta = (layout.world.sum(sums) / layout.decomposition.volume).tolist()
        self.functional = traces / (2 * layout.dimensions)

    def turn(self, origin: GroupField, step: float, direction: Field) -> None:
        """g = exp(i step direction·λ) origin, to first order in the step and exactly in the group."""
        turn(self.group, origin.sites, step, direction.sites, self.layout.strips, self.g.sites)
        self.g.refresh_halos()
        self.evaluate()

    def apply(self, result: GroupField) -> None:
        transform(self.group, self.links.sites, self.g.sites, self.layout.strips, result.sites)
        result.refresh_halos()


@inline
def neighbour_sum(group: Group, u: Sites, g: Sites, x: Position) -> Numbers:
    """W such that the terms of the functional with g(x) are Re tr g(x) W† / N."""
    ahead = behind = spread(group.almost_zero, zero_of(g.data))  # two sums, so that neither waits for the other
    for mu in range(dimensions(u)):
        prefetch_next_row(u, mu, x)
        ahead = group.add_composed(ahead, get(g, 0, x, plus=mu), group.dagger(get(u, mu, x)))
        prefetch_next_row(u, mu, x, minus=mu)
        behind = group.add_composed(behind, get(g, 0, x, minus=mu), get(u, mu, x, minus=mu))
    return plus(ahead, behind)


@kernel
def divergence(group: Group, u: Sites, g: Sites, strips: Indices, delta: Sites) -> tuple[float, float]:
    """Δ(x) = Σ_μ A_μ(x) − A_μ(x−μ) of the transformed links. Returns 2 Σ Re tr U / N and Σ Δ²."""
    traces, squares = spread((0.0, 0.0))
    for strip in strips:
        for cell in cells(g, strip):
            x = strip, cell
            star = group.times(get(g, 0, x), group.dagger(neighbour_sum(group, u, g, x)))
            outflow = group.gauge_field(star)
            put(delta, 0, x, outflow)
            traces = add_where(owned(g, x), traces, group.trace(star))
            squares = add_where(owned(g, x), squares, dot(outflow, outflow))
    return sum_lanes(traces), sum_lanes(squares)


@formula
def turned(group: Group, g: Numbers, step: Lanes, direction: Numbers) -> Numbers:
    return group.unitarised(group.times(group.near_identity(quaternions.scaled(step, direction)), g))


@kernel
def turn(group: Group, g: Sites, step: float, direction: Sites, strips: Indices, result: Sites) -> None:
    for strip in strips:
        for cell in cells(g, strip):
            x = strip, cell
            put(result, 0, x, turned(group, get(g, 0, x), step, get(direction, 0, x)))


@kernel
def transform(group: Group, u: Sites, g: Sites, strips: Indices, result: Sites) -> None:
    """result_μ(x) = g(x) U_μ(x) g†(x+μ)"""
    for strip in strips:
        for cell in cells(g, strip):
            x = strip, cell
            for mu in range(dimensions(u)):
                prefetch_next_row(u, mu, x)
                moved = group.compose(get(g, 0, x), get(u, mu, x))
                put(result, mu, x, group.compose(moved, group.dagger(get(g, 0, x, plus=mu))))
