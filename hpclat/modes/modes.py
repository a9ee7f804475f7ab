"""What a correlator sees of a configuration."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.lattice.apart import Lookups

if TYPE_CHECKING:
    from hpclat.gauge.links import GroupField
    from hpclat.lattice.fourier import Fourier
    from hpclat.modes.ball import Ball
    from hpclat.modes.ghost_matrix import GhostMatrix
    from hpclat.modes.gluon_field import GluonField
    from hpclat.modes.point_ghost import PointGhost
    from hpclat.modes.triangle_sums import TriangleSums


class Modes:
    """One configuration in Landau gauge. Momenta are integers n[..., axis], with p = 2πn/N, and are never folded."""

    def __init__(
        self,
        links: GroupField,
        fourier: Fourier,
        gluon: GluonField | None,
        ghost: GhostMatrix,
        point_ghost: PointGhost | None,
    ) -> None:
        self.group, self.shape = links.group, fourier.decomposition.shape
        self.volume = math.prod(self.shape)
        self._links, self._fourier, self._gluon, self._ghost = links, fourier, gluon, ghost
        answers: dict[str, Callable[[Any], Any]] = {"links": links.__getitem__}
        answers |= {name: held.local for name, held in [("gluon", gluon), ("point ghost", point_ghost)] if held}
        self._lookups = Lookups(links.layout.world, lambda question: answers[question[0]](question[1]))

    def gluon(self, n: ArrayLike) -> NDArray[np.complex128]:
        """Ã^a_μ(p), as [..., a, μ]."""
        return np.moveaxis(self._look_up("gluon", self._checked(n)), (0, 1), (-2, -1))

    def ghost_trace(self, p: ArrayLike, q: ArrayLike) -> NDArray[np.complex128]:
        """Σ_a M⁻¹^{aa}(p, q), at the momenta of the two ghost legs."""
        return self._ghost.at(self._checked(p), self._checked(q))[..., 0]

    def ghost_antisymmetric(self, p: ArrayLike, q: ArrayLike) -> NDArray[np.complex128]:
        """f^{abc} M⁻¹^{ab}(p, q), as [..., c], at the momenta of the two ghost legs."""
        return self._ghost.at(self._checked(p), self._checked(q))[..., 1:]

    # The rest serves the package's own measurements.

    def apart(self) -> AbstractContextManager[None]:
        """Within this, a rank may call any method but `triangle_sums` as often as it likes, or fail."""
        return self._lookups.open()

    def point_ghost(self, n: NDArray[np.int64]) -> NDArray[np.float64]:
        return self._look_up("point ghost", n)

    def links(self) -> NDArray[Any]:
        """The whole lattice, in the form of a .npy file."""
        decomposition, ranks = self._fourier.decomposition, self._lookups.world.size
        whole = np.empty((*self.shape, self._links.slots, self._links.components))
        for which in self._links:
            for position, block in zip(
                np.ndindex(decomposition.grid), self._lookups.ask([("links", which)] * ranks), strict=True
            ):
                box = tuple(slice(axis.start, axis.stop) for axis in decomposition.box(position))
                whole[box][..., which[0], which[1]] = block
        return self.group.as_array(whole)

    def triangle_sums(self, ball: Ball) -> TriangleSums:
        """All ranks call this together."""
        from hpclat.modes.triangle_sums import TriangleSums  # correlators load without numba

        assert self._gluon is not None
        return TriangleSums(self.group, ball, self._gluon.everywhere(ball.momenta))

    def _look_up(self, what: str, n: NDArray[np.int64]) -> NDArray[Any]:
        """From the ranks that hold the momenta, whose axes come last."""
        flat, ranks = n.reshape(-1, n.shape[-1]), self._lookups.world.size
        owners = self._fourier.owners(flat)
        order = np.argsort(owners, kind="stable")
        parts = np.split(flat[order], np.searchsorted(owners[order], range(1, ranks)))
        values = np.concatenate(self._lookups.ask([(what, part) for part in parts]), axis=-1)
        return values.take(np.argsort(order), axis=-1).reshape(*values.shape[:-1], *n.shape[:-1])

    def _checked(self, momenta: ArrayLike) -> NDArray[np.int64]:
        n = np.asarray(momenta)
        if n.dtype.kind != "i" or n.shape[-1:] != (len(self.shape),):
            raise InputError(
                f"momenta are integers with a last axis of {len(self.shape)}, not {n.dtype} of the shape {n.shape}"
            )
        return n
