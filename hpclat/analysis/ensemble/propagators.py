"""A propagator's quantities at all the momenta that an ensemble has, after a cut or H4 extrapolation."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hpclat.analysis.ensemble.results_file import Results, measuring
from hpclat.analysis.ensemble.stored import StoredLine, matches
from hpclat.analysis.lines import h4
from hpclat.analysis.lines.cuts import passes
from hpclat.analysis.lines.line import Line
from hpclat.correlators.derived import Quantity
from hpclat.errors import InputError
from hpclat.statistics.curve import Curve, joined
from hpclat.symmetry.momenta import angles, hatted, representative_of


class Momenta:
    """One of each orbit at which a quantity can be had, by ascending p̂."""

    def __init__(self, files: Sequence[Results], correlator: str, quantity: Quantity) -> None:
        self._files, self._correlator, self._quantity, self._shape = files, correlator, quantity, files[0].shape
        n = np.concatenate([file.measured[correlator].momenta[:, 0] for file in measuring(files, correlator)])
        n = n[(n.any(axis=1) | bool(quantity.dimension)) & ((n[:, -1] == 0) | (not quantity.thermal))]
        n = n[np.unique(representative_of(n, self._shape), axis=0, return_index=True)[1]]
        n = n[np.argsort(self._lengths(n).round(12), kind="stable")]
        self.n = n[self._holders(quantity.partner, n).any(axis=1)] if quantity.partner else n

    def cut(self, kind: str, radius: float, angle: float, correlated: bool, without_beta: bool) -> Curve:
        n = self.n[passes(self.n, self._shape, kind, radius, angle, space_only=self._quantity.thermal)]
        if not len(n):
            raise InputError(f"no momentum of {self._quantity.symbol} passes the {kind} cut: widen it, or take none")
        curve = self._at(n, correlated, without_beta)
        return curve.against(self._lengths(n), momenta=[str(tuple(each)) for each in n.tolist()])

    def extrapolated(self, correlated: bool, without_beta: bool) -> Curve:
        """Where p^[4] and p^[6] vanish, p̂ is p. The fit is of the quantity without its power of p̂."""
        p, power = angles(self.n, self._shape), self._quantity.dimension
        near = self.n.any(axis=1) & ((p**2).sum(axis=1) <= (1 + h4.WINDOW) * h4.HIGHEST_P2 * (1 + 1e-9))
        if self._quantity.thermal or not near.any():
            raise InputError(f"H4 extrapolation cannot be made for {self._quantity.symbol} at these momenta")
        flat = self._at(self.n[near], correlated, without_beta) * self._lengths(self.n[near]) ** -power
        curve = h4.extrapolate(p[near], flat, h4.WINDOW, h4.HIGHEST_P2)
        return curve * curve.x**power

    def _at(self, n: NDArray, correlated: bool, without_beta: bool) -> Curve:
        """A line takes only the files that hold all of it, so the momenta are grouped by their files."""
        holders = np.hstack([self._holders(name, n) for name in (self._correlator, self._quantity.partner)])
        groups = np.unique(holders, axis=0, return_inverse=True)[1].ravel()
        curves = []
        for group in range(groups.max() + 1):
            source = StoredLine(self._files, self._correlator, "all its momenta", n[groups == group, None])
            if without_beta:
                source.normalisation = 1.0
            curves.append(Line(source, correlated).quantity(self._quantity.symbol))
        return joined(curves)[np.argsort(np.argsort(groups, kind="stable"))]

    def _holders(self, correlator: str, n: NDArray) -> NDArray[np.bool_]:
        """As [point, file]."""
        files = measuring(self._files, correlator)
        held = [[match is not None for match in matches(file, correlator, n[:, None])] for file in files]
        return np.array(held, bool).reshape(len(files), len(n)).T

    def _lengths(self, n: NDArray) -> NDArray:
        return np.linalg.norm(hatted(n, self._shape), axis=1)
