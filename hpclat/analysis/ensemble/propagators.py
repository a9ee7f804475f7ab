"""A propagator's quantities at all the momenta that an ensemble has, after a cut or H4 extrapolation."""

import reprlib
from collections.abc import Sequence
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.analysis.ensemble.results_file import Results, measuring
from hpclat.analysis.ensemble.stored import StoredLine, matches
from hpclat.analysis.lines import h4
from hpclat.analysis.lines.cuts import on_curves, passes
from hpclat.analysis.lines.line import Line
from hpclat.correlators.derived import Quantity
from hpclat.errors import InputError
from hpclat.statistics.curve import Curve, joined
from hpclat.symmetry.momenta import angles, as_numbers, representative_of

Frequency = float | Literal["all"] | None


class Selection(NamedTuple):
    """Which momenta a curve takes. `frequency` is |n_t|: by default the lowest at finite temperature, and else all."""

    cut: str
    radius: float
    angle: float
    frequency: Frequency


class Momenta:
    """One of each orbit at which a quantity can be had, by ascending abscissa."""

    def __init__(self, files: Sequence[Results], correlator: str, quantity: Quantity, correlated: bool) -> None:
        self._files, self._correlator, self._quantity, self._correlated = files, correlator, quantity, correlated
        having = measuring(files, correlator)
        self._theory, self._shape = files[0].theory, files[0].shape
        self._derived = having[0].measured[correlator].derived
        self._abscissa = quantity.abscissa or self._derived.abscissa
        n = np.concatenate([file.measured[correlator].momenta[:, 0] for file in having])
        n = n[n.any(axis=1) | bool(quantity.dimension)]
        n = n[np.unique(representative_of(n, self._shape), axis=0, return_index=True)[1]]
        n = n[np.argsort(self._x(n).round(12), kind="stable")]
        self.n = n[self._holders(quantity.partner, n).any(axis=1)] if quantity.partner else n

    def curve(self, selection: Selection, without_beta: bool) -> Curve:
        frequency = self._frequency(selection.frequency)
        n = self.n if frequency is None else self.n[np.abs(self.n[:, -1]) == frequency]
        if selection.cut == "h4":  # its abscissa is |p|, and it needs the momenta far from the diagonal
            return self._extrapolated(n, frequency, without_beta)
        usable, doubt = on_curves(self._derived, n, self._shape)
        n = n[usable & passes(n, self._shape, selection.cut, selection.radius, selection.angle, frequency is not None)]
        if not len(n):
            symbol = self._quantity.symbol
            raise InputError(f"no momentum of {symbol} passes the {selection.cut} cut: widen it, or take none")
        curve = self._at(n, without_beta)
        curve.caveats = curve.caveats.adding(doubt)
        return curve.against(self._x(n), momenta=[str(tuple(as_numbers(each))) for each in n])

    def _frequency(self, asked: Frequency) -> float | None:
        """At finite temperature each Matsubara frequency has a curve of its own. None stands for all."""
        measured = np.unique(np.abs(self.n[:, -1]))
        if asked is None:
            return float(measured[0]) if self._theory.is_thermal else None
        if isinstance(asked, str) and asked == "all":
            return None
        if not self._theory.is_thermal:
            raise InputError("frequency is for finite temperature, where time is the lattice's shortest axis")
        if not isinstance(asked, Real) or abs(asked) not in measured:
            listed = ", ".join(f"{each:g}" for each in measured)
            raise InputError(
                f'frequency is "all" or an n_t at which {self._quantity.symbol} was measured, {listed}; '
                f"not {reprlib.repr(asked)}"
            )
        return abs(float(asked))

    def _extrapolated(self, n: NDArray, frequency: float | None, without_beta: bool) -> Curve:
        """Where p^[4] and p^[6] vanish, the abscissa is |p|. A propagator is fitted without its pole."""
        p, power = angles(n, self._shape), min(self._quantity.dimension, 0)
        near = n.any(axis=1) & ((p**2).sum(axis=1) <= (1 + h4.WINDOW) * h4.HIGHEST_P2 * (1 + 1e-9))
        if frequency or not near.any():  # the fit would take a frequency's share of p^[4] for an artefact
            raise InputError(f"H4 extrapolation cannot be made for {self._quantity.symbol} at these momenta")
        flat = self._at(n[near], without_beta) * self._x(n[near]) ** -power
        curve = h4.extrapolate(p[near], flat, h4.WINDOW, h4.HIGHEST_P2)
        return curve * curve.x**power

    def _at(self, n: NDArray, without_beta: bool) -> Curve:
        """A line takes only the files that hold all of it, so the momenta are grouped by their files."""
        holders = np.hstack([self._holders(name, n) for name in (self._correlator, self._quantity.partner)])
        groups = np.unique(holders, axis=0, return_inverse=True)[1].ravel()
        curves = []
        for group in range(groups.max() + 1):
            source = StoredLine(self._files, self._correlator, "all its momenta", n[groups == group, None])
            means = Line(source, self._correlated).means
            curves.append(self._quantity.formula(means.without_beta() if without_beta else means))
        return joined(curves)[np.argsort(np.argsort(groups, kind="stable"))]

    def _holders(self, correlator: str, n: NDArray) -> NDArray[np.bool_]:
        """As [point, file]."""
        files = measuring(self._files, correlator)
        held = [[match is not None for match in matches(file, correlator, n[:, None])] for file in files]
        return np.array(held, bool).reshape(len(files), len(n)).T

    def _x(self, n: NDArray) -> NDArray:
        return self._abscissa(n, self._theory)
