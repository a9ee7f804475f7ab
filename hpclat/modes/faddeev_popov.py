"""The Faddeev-Popov operator M, the Hessian of −Σ ½ Re tr U under g = exp(i ω·λ).

With K^ab(U) = ½ Re tr λ^a U λ^b, whose symmetric part is S^ab and whose other part is −f^acb A^c,

    (Mω)(x) = Σ S(U) ω(x) − K(U) ω(y), over the links U that lead from x to a neighbour y.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.gauge.links import GroupField
from hpclat.groups import Group
from hpclat.groups.group import Numbers
from hpclat.lattice.field import Field
from hpclat.lattice.sites import Indices, Sites, cells, dimensions, get, prefetch_next_row, put
from hpclat.simd.cache import kernel
from hpclat.simd.formula import formula
from hpclat.simd.vectors import zero_of, zeros


class FaddeevPopov:
    """M on whatever `links` holds at the time. Constants are zero modes only as far as θ = 0, and are projected out."""

    def __init__(self, links: GroupField) -> None:
        self.links = links

    def vectors(self, count: int) -> Field:
        """A field with a slot for each of `count` right-hand sides: a multiple of `group.sources_together`."""
        return Field(self.links.layout, count, self.links.group.generators, self.links.data.dtype, interleaved=True)

    def __call__(self, omega: Field, result: Field) -> None:
        group = self.links.group
        omega.refresh_halos()
        source, target = (field.joined(group.sources_together) for field in (omega, result))
        apply(group, self.links.sites, source, omega.layout.strips, target)
        result.remove_constants()


@kernel
def apply(group: Group, u: Sites, omega: Sites, strips: Indices, result: Sites) -> None:
    for strip in strips:
        for slot in range(omega.slots):  # the strip's links stay in the nearest cache meanwhile
            for cell in cells(u, strip):
                x = strip, cell
                hops, links = zeros(omega.components, zero_of(u.data)), zeros(u.components, zero_of(u.data))
                for mu in range(dimensions(u)):
                    prefetch_next_row(u, mu, x)
                    ahead, behind = get(u, mu, x), group.dagger(get(u, mu, x, minus=mu))
                    hops = add_hop(group, hops, ahead, get(omega, slot, x, plus=mu))
                    hops = add_hop(group, hops, behind, get(omega, slot, x, minus=mu))
                    links = add_links(links, ahead, behind)
                put(result, slot, x, add_diagonal(group, hops, links, get(omega, slot, x)))


@formula
def add_hop(group: Group, total: Numbers, u: Numbers, omega: Numbers) -> Numbers:
    return add_matrix(total, -couplings(group), u, omega)


@formula
def add_diagonal(group: Group, total: Numbers, u: Numbers, omega: Numbers) -> Numbers:
    return add_matrix(total, (couplings(group) + couplings(group).swapaxes(0, 1)) / 2, u, omega)


@formula
def add_links(total: Numbers, ahead: Numbers, behind: Numbers) -> Numbers:
    return tuple(t + a + b for t, a, b in zip(total, ahead, behind, strict=True))


def couplings(group: Group) -> NDArray[np.float64]:
    """K^ab of each of a link's components, as [a, b, component]. Most are zero, and leave no instruction."""
    units = group.matrices(np.eye(group.components))
    return np.einsum("aij,kjl,bli->abk", group.lambdas, units, group.lambdas).real / 2


def add_matrix(total: Numbers, coefficients: NDArray[np.float64], u: Numbers, omega: Numbers) -> Numbers:
    """total + (coefficients·u) ω, for each of the right-hand sides in ω.

    Each entry is a whole-number combination of u times a unit. There are few units, so ω takes them more cheaply.
    """
    n, result = len(coefficients), list(total)
    for b, a in np.ndindex(n, n):
        if sizes := [abs(weight) for weight in coefficients[a, b].tolist() if abs(weight) > 1e-12]:
            unit = min(sizes)
            entry = combination((coefficients[a, b] / unit).round(12), u)
            for first in range(0, len(omega), n):
                result[first + a] += entry * (unit * omega[first + b])
    return tuple(result)


def combination(weights: NDArray[np.float64], u: Numbers) -> Any:
    """weights·u, with the sign taken out, so that the compiler sees which entries are the same up to it."""
    terms = [(weight, part) for weight, part in zip(weights.tolist(), u, strict=True) if weight]
    return -combination(-weights, u) if terms[0][0] < 0 else sum(weight * part for weight, part in terms)
