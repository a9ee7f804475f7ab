"""The Faddeev-Popov operator M, the Hessian of −Σ ½ Re tr U under g = exp(i ω·λ).

With K^ab(U) = ½ Re tr λ^a U λ^b, whose symmetric part is S^ab and whose other part is −f^acb A^c,

    (Mω)(x) = Σ S(U) ω(x) − K(U) ω(y), over the links U that lead from x to a neighbour y.
"""

import numpy as np
import pyfftw
from numpy.typing import NDArray

from hpclat.gauge.links import GroupField
from hpclat.groups import Group
from hpclat.groups.group import Numbers
from hpclat.lattice.sites import (
    HERE,
    Indices,
    Position,
    Sites,
    cells,
    dimensions,
    get,
    index,
    prefetch_next_row,
    put,
    wrap,
)
from hpclat.modes.block import STRIPS_TO_A_SUM, Block, Matrix, add_outer, add_overlaps, members, prefetch_next
from hpclat.simd.cache import inline, kernel
from hpclat.simd.formula import formula
from hpclat.simd.machine import SINGLE_WIDTH
from hpclat.simd.vectors import load_several, store_several, width, zero_of, zeros

Reals = NDArray[np.floating]


class FaddeevPopov:
    """M on whatever `links` holds at the time.

    Constants are zero modes only as far as θ = 0. With `projected` they are taken out of the result.
    """

    def __init__(self, links: GroupField, projected: bool = True) -> None:
        self.links, self.projected = links, projected
        size = (2 * links.slots + 1) * links.group.generators**2 * SINGLE_WIDTH
        self._matrices = pyfftw.zeros_aligned(size, links.data.dtype, n=64)

    def vectors(self, count: int) -> Block:
        return Block(self.links.layout, count, self.links.group.generators, self.links.data.dtype)

    def __call__(self, omega: Block, result: Block, r: Block) -> tuple[Matrix, Matrix]:
        """result = M ω. On the way it takes ωᵀ M ω and ωᵀ r, which a search needs next."""
        omega.exchange()
        links, sums = self.links, omega.empty_sums(2)
        apply(
            links.group, links.sites, omega.sites, links.layout.strips, result.bundles, r.bundles, self._matrices, sums
        )
        if self.projected:
            result.remove_constants()
        half, descent = omega.totals(sums)
        return np.triu(half) + np.triu(half, 1).T, descent


@kernel
def apply(
    group: Group, u: Sites, omega: Sites, strips: Indices, result: Sites, r: Sites, matrices: Reals, sums: Reals
) -> None:
    """The matrices of a vector of sites are made once, and stay in the nearest cache for all right-hand sides."""
    for number, strip in enumerate(strips):
        for slot in range(omega.slots):  # the other strip of this row holds the neighbours along it
            wrap(omega, slot, strips[number ^ 1])
        for cell in cells(u, strip):
            x, part = (strip, cell), number // STRIPS_TO_A_SUM
            store_matrices(group, u, x, matrices)
            for bundle in range(result.slots):
                prefetch_next(result, bundle, x)
                prefetch_next(r, bundle, x)
                total = sum_of_terms(matrices, omega, result, bundle, x)
                put(result, bundle, x, total)
                add_overlaps(sums[0, part], result, bundle, total, omega, x, True)
                add_overlaps(sums[1, part], r, bundle, get(r, bundle, x), omega, x, False)


@inline
def store_matrices(group: Group, u: Sites, x: Position, matrices: Reals) -> None:
    """Those of the hops ahead and behind along each axis, and then the diagonal's."""
    lanes, links = width(u.data), zeros(u.components, zero_of(u.data))
    size = group.generators**2 * lanes
    for mu in range(dimensions(u)):
        prefetch_next_row(u, mu, x)
        ahead, behind = get(u, mu, x), group.dagger(get(u, mu, x, minus=mu))
        store_several(matrices, 2 * mu * size, lanes, hop(group, ahead))
        store_several(matrices, (2 * mu + 1) * size, lanes, hop(group, behind))
        links = add_links(links, ahead, behind)
    store_several(matrices, 2 * dimensions(u) * size, lanes, diagonal(group, links))


@inline
def sum_of_terms(matrices: Reals, omega: Sites, result: Sites, bundle: int, x: Position) -> Numbers:
    """Σ matrix × ω at the site that it leads to, for each right-hand side in a bundle."""
    colours, lanes, step = omega.components, width(omega.data), omega.component_stride
    n, sources = len(colours), members(result.components, colours)
    total = zeros(result.components, zero_of(omega.data))
    for slot in range(bundle * len(sources), (bundle + 1) * len(sources)):
        prefetch_next(omega, slot, x, plus=0)  # along the first axis, the neighbours are new or long gone
        prefetch_next(omega, slot, x, minus=0)
    for term in range(2 * dimensions(omega) + 1):
        mu = term // 2 if term < 2 * dimensions(omega) else HERE
        at = index(omega, bundle * len(sources), x, HERE if term % 2 else mu, mu if term % 2 else HERE)
        for b in range(n):
            column = load_several(matrices, (term * n + b) * n * lanes, lanes, colours)
            total = add_outer(total, load_several(omega.data, at + b * step, n * step, sources), column)
    return total


@formula
def hop(group: Group, u: Numbers) -> Numbers:
    return matrix(-couplings(group), u)


@formula
def diagonal(group: Group, u: Numbers) -> Numbers:
    return matrix((couplings(group) + couplings(group).swapaxes(0, 1)) / 2, u)


@formula
def add_links(total: Numbers, ahead: Numbers, behind: Numbers) -> Numbers:
    return tuple(t + a + b for t, a, b in zip(total, ahead, behind, strict=True))


def couplings(group: Group) -> NDArray[np.float64]:
    """K^ab of each of a link's components, as [a, b, component]. Most are zero, and leave no instruction."""
    units = group.matrices(np.eye(group.components))
    return np.einsum("aij,kjl,bli->abk", group.lambdas, units, group.lambdas).real / 2


def matrix(coefficients: Reals, u: Numbers) -> Numbers:
    """coefficients·u, column by column."""
    entries = coefficients.swapaxes(0, 1).reshape(-1, len(u)).tolist()
    return tuple(sum(w * part for w, part in zip(weights, u, strict=True) if abs(w) > 1e-12) for weights in entries)
