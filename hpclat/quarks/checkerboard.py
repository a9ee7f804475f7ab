"""The even and the odd sites of a rank's block, in the order in which the quark kernels visit them.

A kernel finds a site's neighbours in a table, so the order is free. It goes tile by tile, so that a spinor is still
in the cache when its other neighbours ask for it, however large the block. Neighbours on other ranks are numbered
on after the rank's own sites, face by face.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.lattice.layout import Coordinates, Layout

EVEN, ODD = 0, 1
STEPS = tuple((mu, sign) for mu in range(4) for sign in (+1, -1))  # to the neighbours, in the order of all tables
TILE = 8  # its extent along the two middle axes. It runs the whole length of the others


class Face(NamedTuple):
    """What the ranks exchange, so that the sites of one parity can be reached by one of the STEPS."""

    step: int
    edge: NDArray[np.int32]  # the sites that this rank sends
    to: int
    halo: range  # the numbers of those that it receives
    origin: int


class Checkerboard:
    """Each attribute but `layout` is a list by parity."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        x = np.indices(layout.shape).reshape(4, -1)
        order = np.lexsort((x[2] // TILE, x[1] // TILE))
        parities = layout.parity(x)[order]
        self.places = [order[parities == parity] for parity in (EVEN, ODD)]  # of the sites in the flattened block
        self.sizes = [len(places) for places in self.places]
        self._numbers = np.empty(layout.shape, np.int32)
        for places in self.places:
            self._numbers.ravel()[places] = np.arange(len(places))
        self.neighbours = [self._neighbours(parity) for parity in (EVEN, ODD)]  # [site, step]
        self.faces = [list(self._faces(parity)) for parity in (EVEN, ODD)]

    def coordinates(self, parity: int, sites: slice = slice(None)) -> Coordinates:
        return np.array(np.unravel_index(self.places[parity][sites], self.layout.shape))

    def size_with_halo(self, parity: int) -> int:
        return self.sizes[parity] + sum(len(face.halo) for face in self.faces[parity])

    def _neighbours(self, parity: int) -> NDArray[np.int32]:
        """As if no axis were divided."""
        places = self.places[parity]
        return np.column_stack([np.roll(self._numbers, -sign, mu).take(places) for mu, sign in STEPS])

    def _faces(self, parity: int) -> Iterator[Face]:
        """Also points the other parity's table of neighbours to the halo."""
        layout, first = self.layout, self.sizes[parity]
        for step, (mu, sign) in enumerate(STEPS):
            if layout.divided[mu]:
                behind, ahead = (0, layout.shape[mu] - 1)[::sign]
                readers = self._layer(1 - parity, mu, ahead)
                halo = range(first, first + len(readers))
                self.neighbours[1 - parity][readers, step] = halo
                to, origin = (layout.decomposition.neighbour(mu, side) for side in (-sign, sign))
                yield Face(step, self._layer(parity, mu, behind), to, halo, origin)
                first = halo.stop

    def _layer(self, parity: int, mu: int, at: int) -> NDArray[np.int32]:
        """The sites with x_μ = at, in an order that both ranks agree on."""
        x = self.coordinates(parity)
        return np.flatnonzero(x[mu] == at).astype(np.int32)
