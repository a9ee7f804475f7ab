"""What an observable sees of a configuration: the products of the stages that it asked for."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.lattice.lookups import Lookups
from hpclat.quarks.requests import Momenta, PointSources
from hpclat.stages.ghost import GhostSolves
from hpclat.stages.landau import GluonModes, measured_links
from hpclat.stages.quark import QuarkSolves
from hpclat.stages.stage import S, Stage, Workspace
from hpclat.theory import Theory


class Modes:
    """One configuration in Landau gauge. Momenta are integers n[..., axis], with p = 2πn/N, and are never folded."""

    def __init__(self, theory: Theory, workspace: Workspace) -> None:
        self.group, self.shape, self.volume = theory.group, theory.shape, theory.volume
        self._workspace = workspace
        self._lookups = Lookups(workspace.world, self._answer)

    def gluon(self, n: ArrayLike) -> NDArray[np.complex128]:
        """Ã^a_μ(p), as [..., a, μ]."""
        return np.moveaxis(self.look_up(GluonModes, "local", self._checked(n)), (0, 1), (-2, -1))

    def ghost_trace(self, p: ArrayLike, q: ArrayLike) -> NDArray[np.complex128]:
        """Σ_a M⁻¹^{aa}(p, q), at the momenta of the two ghost legs."""
        return self._ghost(p, q)[..., 0]

    def ghost_antisymmetric(self, p: ArrayLike, q: ArrayLike) -> NDArray[np.complex128]:
        """f^{abc} M⁻¹^{ab}(p, q), as [..., c], at the momenta of the two ghost legs."""
        return self._ghost(p, q)[..., 1 : 1 + self.group.generators]

    def ghost_matrix(self, p: ArrayLike, q: ArrayLike) -> NDArray[np.complex128]:
        """M⁻¹^{ab}(p, q), as [..., a, b], at the momenta of the two ghost legs."""
        n, parts = self.group.generators, self._ghost(p, q)
        if parts.shape[-1] == 1 + n:
            raise InputError("ghost_matrix needs `needs = Needs(colour_matrix=True)` in the correlator's class")
        return parts[..., 1 + n :].reshape(*parts.shape[:-1], n, n)

    # The rest serves the package's own measurements.

    def stage(self, kind: type[S]) -> S:
        """A stage that the observable asked for, with its products."""
        return self._workspace[kind]

    def quark_trace(self, p: Momenta, source: PointSources | None) -> NDArray[np.complex128]:
        """tr S(p, −p), as [..., Dirac]. As in a `QuarkRequest`, a `source` of None stands for plane sources."""
        propagators = self.stage(QuarkSolves).propagators
        if source is None:
            return propagators.trace(p)
        return np.moveaxis(self.look_up(QuarkSolves, "point_trace", propagators.modes(p), source), 0, -1)

    def quark_generators(self, p: Momenta, q: Momenta, source: PointSources | None) -> NDArray[np.complex128]:
        """tr ½λ^a S(p, q), as [..., a, Dirac]."""
        return self.stage(QuarkSolves).propagators.generators(p, q, source)

    def quark_bilinears(self, p: Momenta, q: Momenta) -> NDArray[np.complex128]:
        """N V G_Γ(p, q), as [..., Dirac, Γ]."""
        return self.stage(QuarkSolves).propagators.bilinears(p, q)

    def pion(self, source: PointSources) -> NDArray[np.float64]:
        """C(t), from the source's time on. Every rank gets all of it."""
        return self.stage(QuarkSolves).propagators.pion(source)

    def apart(self) -> AbstractContextManager[None]:
        """Within this, a rank may call the other methods of `Modes` as often as it likes, or fail."""
        return self._lookups.open()

    def look_up(self, kind: type[Stage], method: str, n: NDArray[np.int64], *arguments: Any) -> NDArray[Any]:
        """What a stage holds in momentum space, from the ranks that hold the momenta n[..., axis].

        Its `method` gets n[point, axis] and the `arguments`, and gives [*value, point]. This gives [*value, ...].
        """
        flat, ranks = n.reshape(-1, n.shape[-1]), self._workspace.world.size
        owners = self._workspace.fourier.owners(flat)
        order = np.argsort(owners, kind="stable")
        parts = np.split(flat[order], np.searchsorted(owners[order], range(1, ranks)))
        values = np.concatenate(self._lookups.ask([(kind, method, part, *arguments) for part in parts]), axis=-1)
        return values.take(np.argsort(order), axis=-1).reshape(*values.shape[:-1], *n.shape[:-1])

    def links(self) -> NDArray[Any]:
        """The whole lattice, in the form of a .npy file."""
        links = self._workspace.links
        decomposition = links.layout.decomposition
        whole = np.empty((*self.shape, links.slots, links.components))
        for slot, component in links:
            blocks = self._lookups.ask([(None, slot, component)] * decomposition.world.size)
            for position, block in zip(np.ndindex(decomposition.grid), blocks, strict=True):
                box = tuple(slice(axis.start, axis.stop) for axis in decomposition.box(position))
                whole[box][..., slot, component] = block
        return self.group.as_array(whole)

    def _answer(self, question: tuple[Any, ...]) -> Any:
        kind, method, *arguments = question
        if kind is None:
            return measured_links(self._workspace)[question[1:]]
        return getattr(self._workspace[kind], method)(*arguments)

    def _ghost(self, p: ArrayLike, q: ArrayLike) -> NDArray[np.complex128]:
        if GhostSolves not in self._workspace:
            raise InputError("M⁻¹ is known only to a correlator that has two ghost legs")
        return self.stage(GhostSolves).matrix.at(self._checked(p), self._checked(q))

    def _checked(self, momenta: ArrayLike) -> NDArray[np.int64]:
        n = np.asarray(momenta)
        if n.dtype.kind != "i" or n.shape[-1:] != (len(self.shape),):
            raise InputError(
                f"momenta are integers with a last axis of {len(self.shape)}, not {n.dtype} of the shape {n.shape}"
            )
        return n
