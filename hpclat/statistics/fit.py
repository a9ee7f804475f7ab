"""A model fitted to a curve by least squares."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import least_squares

from hpclat.errors import ConvergenceError, InputError, Undefined
from hpclat.statistics.caveats import Caveats, together
from hpclat.statistics.covariance import Covariance, covariance_of
from hpclat.statistics.goodness import IMPLAUSIBLE, correlated_goodness, goodness
from hpclat.statistics.pointwise import Value

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve

Model = Callable[[Any, Any], Any]
Guess = Sequence[float] | Mapping[str, float] | NDArray | None

EXACT = 1e-12  # a point with a smaller relative error has none
SAMPLES_PER_POINT = 4  # the fewest from which a covariance is inverted
STEP = 1e-5  # of a derivative, over the parameter's size
DEGENERATE = 1e-9
BAND_POINTS = 100
UNTESTED = "nothing tests the fit, which has as many parameters as points"
EXTRAPOLATED = "extrapolated beyond the fitted points"


class Form:
    """A ready-made model, which names its parameters, finds its own guess and knows where it does not hold."""

    title: str
    names: tuple[str, ...]

    def __call__(self, parameters: Sequence[float], x: NDArray) -> NDArray:
        raise NotImplementedError

    def guess(self, x: NDArray, y: NDArray) -> ArrayLike:
        raise NotImplementedError

    def doubt(self, parameters: NDArray, x: NDArray) -> str:
        return ""


class Fit:
    """What `Curve.fit` returns. It is also the sequence of its `parameters`, which can be looked up by name."""

    def __init__(self, curve: Curve, model: Model, guess: Guess, correlated: bool) -> None:
        self.model, self.correlated = model, correlated
        self.title = model.title if isinstance(model, Form) else ""
        self.notes: list[str] = []  # on what was left out or merged
        self.data = self._usable(curve)
        x, y = self.data.x, self.data.values
        self.names, start = starting_point(model, guess, x, y)
        self._sizes = np.where(start != 0, np.abs(start), 1.0)
        covariance = covariance_of(self.data.points)
        if correlated and covariance.factor.any():
            weights = self._inverse(covariance)
        else:
            weights = np.diag(1 / self.data.errors if self.data.errors.all() else np.ones(len(x)))
        if len(weights) < len(start):
            raise InputError(f"{len(start)} parameters cannot be fitted to {len(weights)} independent points")

        self._best = self._minimum(start, weights)
        residuals, design = weights @ (y - self._values(self._best, x)), weights @ self._derivatives(self._best, x)
        self._parameters = self.data.linear(range(len(start)), self._solver(design) @ weights, values=self._best)
        dof, samples = len(weights) - len(start), covariance.samples
        if correlated and covariance.factor.any():
            found = correlated_goodness(residuals, dof, samples)
            # Weights that come from the data make the parameters scatter more, and their errors seem smaller.
            for parameter in self._parameters.points if np.isfinite(samples) else ():
                for deltas in getattr(parameter, "deltas", {}).values():
                    deltas *= (samples - 1) / (samples - 1 - dof)
        else:
            found = goodness(residuals, design, Covariance(weights @ covariance.factor, samples))
        self.chi2, self.dof, self.p_value = self.goodness = found
        own = UNTESTED if not dof else f"the fit is bad ({found})" if found.p_value < IMPLAUSIBLE else ""
        self.doubt = together([own, model.doubt(self._best, x) if isinstance(model, Form) else "", *self.data.doubts])
        self._parameters.caveats = Caveats([self.doubt] * len(start), self._parameters.caveats.shifts)
        self.parameters: list[Value] = [self._parameters.point(j) for j in range(len(start))]

    def __len__(self) -> int:
        return len(self.parameters)

    def __iter__(self) -> Iterator[Value]:
        return iter(self.parameters)

    def __getitem__(self, key: int | str) -> Value:
        if isinstance(key, str) and key not in self.names:
            raise InputError(f"the fit has no parameter {reprlib.repr(key)}; it has {', '.join(self.names)}")
        return self.parameters[self.names.index(key) if isinstance(key, str) else key]

    def __repr__(self) -> str:
        x, width = self.data.x, max(map(len, self.names))
        kind = "correlated" if self.correlated else "uncorrelated"
        head = f"{kind} fit to {len(x)} points from {x.min():.4g} to {x.max():.4g}"
        rows = [
            f"  {name:<{width}} = {value}" + (f" ± {systematic:.2g} (systematic)" if systematic else "")
            for name, value, systematic in zip(self.names, self, self._parameters.systematic, strict=True)
        ]
        lines = [f"{self.title}: {head}" if self.title else head.capitalize(), *rows, f"  {self.goodness}"]
        lines += [f"  Note: {note}" for note in self.notes]
        return "\n".join([*lines, f"  Doubtful: {self.doubt}"] if self.doubt else lines)

    def table(self) -> pd.DataFrame:
        """A row for each parameter: its name, value, statistical error and systematic one."""
        found = self._parameters
        columns = {"value": found.values, "error": found.errors, "systematic": found.systematic}
        return pd.DataFrame({"parameter": self.names, **columns})

    def covariance(self) -> NDArray[np.float64]:
        """The matrix of the parameters' covariances."""
        return self._parameters.covariance()

    def at(self, x: ArrayLike) -> Any:
        """The fitted model with its error: an observable at a number `x`, and a curve at several."""
        targets = np.atleast_1d(np.asarray(x, dtype=float))
        values, rows = self._values(self._best, targets), self._derivatives(self._best, targets)
        weights = [row if np.isfinite(row).all() else Undefined("the model has no value here") for row in rows]
        inside = (self.data.x.min() <= targets) & (targets <= self.data.x.max())
        doubts = [together([self.doubt, "" if each else EXTRAPOLATED]) for each in inside]
        found = self._parameters.linear(targets, weights, values=values, doubts=doubts)
        return found if np.ndim(x) else found.point(0)

    def band(self) -> Curve:
        """The fitted model with its error, on a fine grid over the fitted points."""
        return self.at(np.linspace(self.data.x.min(), self.data.x.max(), BAND_POINTS))

    def plot(self, axes: Axes, **style: Any) -> Line2D:
        """Draw the model and its 1σ band on `axes`, in matplotlib's `style`, and return the line. Dashes mean doubt."""
        band = self.band()
        (line,) = axes.plot(band.x, band.values, **{"linestyle": "--" if self.doubt else "-", **style})
        low, high = band.values - band.errors, band.values + band.errors
        axes.fill_between(band.x, low, high, color=line.get_color(), alpha=0.25, linewidth=0)
        return line

    def _usable(self, curve: Curve) -> Curve:
        kept = np.isfinite(curve.values) & np.isfinite(curve.x) & ~curve.noisy
        if not kept.all():
            self.notes.append(
                f"{np.sum(~kept)} of {len(curve)} points left out, for having no value that can be trusted"
            )
        exact = kept & (curve.errors <= EXACT * np.abs(curve.values))
        if exact.any() and (kept & ~exact).any():
            self.notes.append(f"{exact.sum()} of {len(curve)} points left out, for having no error")
            kept &= ~exact
        if not kept.any():
            raise InputError("the curve has no point to fit")
        return curve[kept]

    def _inverse(self, covariance: Covariance) -> NDArray:
        """Rows W with WᵀW the inverse of the covariance, in as many directions as it is known in."""
        count, samples = len(self.data), covariance.samples
        most = int(min(count, max(samples / SAMPLES_PER_POINT, len(self.names) + 1)))
        if samples < most + SAMPLES_PER_POINT:
            raise InputError(
                f"{samples:.0f} independent samples are too few for a correlated fit: take correlated=False"
            )
        # Unlike the covariance's own leading directions, these are not chosen by its noise.
        means = np.zeros((most, count))
        for row, neighbours in zip(means, np.array_split(np.argsort(self.data.x), most), strict=True):
            row[neighbours] = self.data.errors[neighbours] ** -2
        if most < count:
            self.notes.append(
                f"{samples:.0f} independent samples cannot give the covariance of {count} points, so {count - most} "
                f"directions are dropped by averaging neighbours"
            )
        whitening = Covariance(means @ covariance.factor, samples).whitening()
        if len(whitening) < most:
            self.notes.append(f"the covariance is singular, so {most - len(whitening)} of its directions are dropped")
        return whitening @ means

    def _minimum(self, start: NDArray, weights: NDArray) -> NDArray:
        x, y = self.data.x, self.data.values
        if not np.isfinite(first := self._values(start, x)).all():
            raise InputError(f"with the guess, the model has no value at x = {x[~np.isfinite(first)][0]:g}")
        # The correlated χ² has narrow valleys, so it starts from the uncorrelated minimum.
        plain = [np.diag(1 / self.data.errors)] if self.correlated and self.data.errors.all() else []
        for matrix in *plain, weights:
            found = least_squares(
                lambda scaled, matrix=matrix: matrix @ (self._values(scaled * self._sizes, x) - y),
                start / self._sizes,
                jac="3-point",
                x_scale="jac",
                ftol=1e-12,
                xtol=1e-12,
                gtol=None,
            )
            start = found.x * self._sizes
        if not found.success:
            raise ConvergenceError("the fit does not converge: give a better guess, or a model with fewer parameters")
        return start

    def _solver(self, design: NDArray) -> NDArray:
        """How the parameters follow the weighted points."""
        lengths = np.linalg.norm(design, axis=0)
        if not np.isfinite(design).all():
            raise ConvergenceError("the fit ends where the model has no derivative: give another guess or range")
        _, sizes, directions = np.linalg.svd(design / np.where(lengths > 0, lengths, 1), full_matrices=False)
        if sizes[-1] <= DEGENERATE * sizes[0]:
            loose = [name for name, share in zip(self.names, directions[-1], strict=True) if abs(share) > 0.1]
            raise ConvergenceError(f"the points do not determine {' and '.join(loose)}: take fewer parameters")
        return np.linalg.pinv(design / lengths) / lengths[:, None]

    def _values(self, parameters: NDArray, x: NDArray) -> NDArray:
        with np.errstate(all="ignore"):
            try:
                return np.broadcast_to(np.asarray(self.model(parameters, x), dtype=float), x.shape)
            except IndexError as error:
                raise InputError(f"the model needs more than the guess's {len(parameters)} parameters") from error

    def _derivatives(self, parameters: NDArray, x: NDArray) -> NDArray:
        """As [point, parameter]. They are numerical, so that a model may use any function."""
        steps = STEP * np.maximum(np.abs(parameters), self._sizes / 100)
        changes = [self._values(parameters + each, x) - self._values(parameters - each, x) for each in np.diag(steps)]
        return np.transpose(changes) / (2 * steps)


def starting_point(model: Model, guess: Guess, x: NDArray, y: NDArray) -> tuple[list[str], NDArray]:
    """The parameters' names, and their first values."""
    if not callable(model):
        raise InputError(f"the model is a function model(parameters, x), not {reprlib.repr(model)}")
    given: Any = model.guess(x, y) if guess is None and isinstance(model, Form) else guess
    if isinstance(model, Form) and isinstance(given, Mapping):
        given = [given.get(name) for name in model.names]
    try:
        start = np.atleast_1d(np.array(list(given.values()) if isinstance(given, Mapping) else given, dtype=float))
    except (TypeError, ValueError):
        start = np.array([np.nan])
    if start.ndim != 1 or not len(start) or not np.isfinite(start).all():
        raise InputError(f"the guess is a number for each parameter, not {reprlib.repr(guess)}")
    if isinstance(model, Form) and len(start) != len(model.names):
        raise InputError(f"the guess is a number for each of {', '.join(model.names)}, not {reprlib.repr(guess)}")
    names = model.names if isinstance(model, Form) else given if isinstance(given, Mapping) else None
    return [str(name) for name in names or (f"a[{j}]" for j in range(len(start)))], start
