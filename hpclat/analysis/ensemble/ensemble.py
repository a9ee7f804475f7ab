"""An ensemble as its user sees it: its replicas together, with their lines, curves and scale."""

from __future__ import annotations

import reprlib
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyerrors import CObs, Obs

from hpclat.analysis.ensemble.identity import Identity
from hpclat.analysis.ensemble.polyakov import polyakov
from hpclat.analysis.ensemble.propagators import Frequency, Momenta, Selection
from hpclat.analysis.ensemble.results_file import by_replica, measured_in, measuring, plaquette
from hpclat.analysis.ensemble.scale import Choice
from hpclat.analysis.ensemble.scale_choice import scale_of
from hpclat.analysis.ensemble.stored import StoredLine, StoredRows
from hpclat.analysis.ensemble.typed_momenta import Typed, entries_in, points_of
from hpclat.analysis.ensemble.warnings import warnings_of
from hpclat.analysis.lines.cuts import ANGLE, RADIUS
from hpclat.analysis.lines.line import Line
from hpclat.analysis.lines.renormalisation import Scheme
from hpclat.correlators import TENSORS
from hpclat.correlators.correlator import values_dataset
from hpclat.correlators.derived import Quantity, normalisation
from hpclat.errors import InputError, Undefined
from hpclat.statistics.binning import FEWEST_SAMPLES
from hpclat.statistics.curve import Curve
from hpclat.statistics.gamma_method import with_error
from hpclat.symmetry.legs import standard_name

if TYPE_CHECKING:
    from hpclat.correlators.triangle_bins import Edges, Planarity

LISTED = "listed"


class Origin(NamedTuple):
    """Where a curve comes from. Only a propagator has `momenta`."""

    observable: str
    quantity: Quantity
    momenta: Momenta | None = None


class Ensemble:
    """The replicas of one theory, measured in one way. `load` and `load_all` make these."""

    def __init__(self, identity: Identity, correlated: bool, scale: Choice | None) -> None:
        self.name, self.files, self.choices = identity.name, identity.files, identity.choices
        self.correlated, self.paths = correlated, [file.path for file in self.files]
        self.theory = theory = self.files[0].theory._replace(quenched=all(file.theory.quenched for file in self.files))
        self.group, self.shape, self.beta = theory.group.name, theory.shape, self.files[0].beta
        self.action, self.label, self.is_thermal = theory.action, theory.label, theory.is_thermal
        self.replicas, self.measured = list(by_replica(self.files).values()), measured_in(self.files)
        self._analyses: dict[str, Any] = {}
        mean, self.configurations = plaquette(self.files)
        self.plaquette = with_error(mean)
        self.scale = scale_of(self.files, self.plaquette, scale, self.analysis)
        spacing = self.scale.spacing
        self.spacing = with_error(spacing) if isinstance(spacing, Obs) else spacing
        self.warnings = [*identity.warnings, *warnings_of(self.name, self.files, self.plaquette, self.scale)]
        for file in self.files:
            file.listeners.append(self.warnings)

    def __repr__(self) -> str:
        heat = f", T = {self.temperature} GeV" if isinstance(self.temperature, Obs) else ""
        return f"<ensemble {self.name}: {self.configurations} configurations, plaquette {self.plaquette}{heat}>"

    @cached_property
    def temperature(self) -> Obs | Undefined:
        """T = 1/(a N_t) in GeV, if time is the lattice's shortest axis."""
        if not self.is_thermal:
            return Undefined("time is not the lattice's shortest axis")
        return with_error(1 / (self.spacing * self.shape[-1])) if isinstance(self.spacing, Obs) else self.spacing

    @property
    def correlators(self) -> list[str]:
        """The names of those that were measured often enough to have errors."""
        return [name for name, each in self.measured.items() if each.legs]

    @property
    def functions(self) -> list[str]:
        """The names of a script's functions of the links."""
        return [name for name, each in self.measured.items() if not each.legs and not each.is_built_in]

    def function(self, name: str) -> Any:
        """Return the mean of the script's function `name`: an observable, a complex one, or an array of them."""
        if name not in self.functions:
            known = ", ".join(self.functions) or "none"
            raise InputError(f"{self.name} has no function {reprlib.repr(name)}; it has {known}")
        return mean_of(StoredRows(self.files, name))

    def analysis(self, name: str) -> Any:
        """Return what the observable `name`, which is no tensor, makes of its own data."""
        if name not in self._analyses:
            if name not in self.measured or not (analyse := self.measured[name].derived.analysis):
                raise InputError(f"this needs [{name}] in the run file, and enough measurements of it")
            self._analyses[name] = analyse(StoredRows(self.files, name))
        return self._analyses[name]

    @property
    def flow(self) -> Any:
        """The analysis of the gradient flow, which has `["t0"]` and `["w0"]`."""
        return self.analysis("flow")

    @property
    def pion(self) -> Any:
        """The analysis of the pion, which has `mass` and `effective_mass`."""
        return self.analysis("pion")

    @cached_property
    def polyakov(self) -> dict[str, Obs | Undefined]:
        """The means of |L|, Re L and Im L, and the susceptibility of |L|."""
        return polyakov(self.files)

    def history(self) -> pd.DataFrame:
        """Return a row for each configuration: its replica, number and plaquette, and how each stage fared."""
        rows = pd.concat(
            pd.DataFrame({"replica": replica, "time": file.times(), "configuration": file.numbers(), **file.health})
            for replica, files in enumerate(self.replicas, 1)
            for file in files
        )
        loops = np.concatenate([file.polyakov for files in self.replicas for file in files])
        rows = rows.assign(polyakov_real=loops.real, polyakov_imag=loops.imag)
        merged = rows.groupby(["replica", "time"], as_index=False).first().drop(columns="time")
        return merged.rename(columns=lambda name: name.replace("/", "_"))

    def labels(self, correlator: str) -> list[str]:
        """Return the labels of the lines of `correlator`. Its single points together are the line "listed"."""
        return list(self._entries(self._named(correlator)))

    def line(self, correlator: str, p: Typed, q: Typed | None = None, r: Typed | None = None, *more: Typed) -> Line:
        """Return the `correlator` along a line of momenta.

        `p` is the line's label, such as "(1, 0, m)" or "all". Or else `p`, `q`, `r` and `more` are the momenta of the
        legs as the run file writes them, or lists of such momenta.
        """
        correlator = self._named(correlator)
        if correlator not in self.measured:
            raise InputError(f"{self.name} has fewer than {FEWEST_SAMPLES} measurements of the {correlator}")
        entries = self._entries(correlator)
        if isinstance(p, str) and p in entries and q is None:
            label, momenta = p, entries[p]
        elif (typed := entries_in(p, q, r, *more)) and len(typed[0]) == self.measured[correlator].momenta.shape[1]:
            label, momenta = points_of(typed, self.shape, real=self.measured[correlator].momenta.dtype.kind == "f")
        else:
            raise InputError(f"the {correlator} has no line {reprlib.repr(p)}; there are: {'; '.join(entries)}")
        source = StoredLine(self.files, correlator, label, momenta)
        source.require(values_dataset(source.legs))
        source.spacing = self.spacing
        return Line(source, self.correlated)

    @property
    def curves(self) -> dict[str, Quantity]:
        """What `curve` can give, by symbol."""
        return {symbol: quantity for symbol, (_, quantity, _) in self._curves.items()}

    def curve(
        self,
        symbol: str,
        *,
        units: str | None = None,
        mu: float | None = None,
        interpolation: str = "linear",
        cut: str = "cylinder",
        radius: float = RADIUS,
        angle: float = ANGLE,
        frequency: Frequency = None,
        line: str | None = None,
        bins: Edges = None,
        symmetric: bool = False,
    ) -> Curve:
        """Return the quantity called `symbol` against the lattice momentum, from all that was measured.

        `units` is "lattice" or "GeV". In GeV the errors are at fixed momentum, and include the scale's.
        With `mu` the curve is renormalised there, by a "linear" or "smooth" `interpolation`.
        `cut`, `radius` and `angle` choose a propagator's momenta. At finite temperature they have one n_t, which is
        `frequency`: by default the lowest, or "all".
        `line` is the label of the line that a vertex is taken from: by default its first, unless it has triangles.
        `bins` and `symmetric` choose the triangles.
        """
        if symbol not in self._curves:
            raise InputError(
                f"{self.name} has no curve {reprlib.repr(symbol)}; it has {', '.join(self._curves) or 'none'}"
            )
        scheme = Scheme(self.name, self.spacing, units, mu, interpolation)
        name, quantity, momenta = self._origin(symbol, line)
        if not momenta and self.measured[name].legs:
            along = self.line(name, self._lines_with(name, symbol)[0] if line is None else line)
            curve = along.curve(symbol, units=units, mu=mu, interpolation=interpolation)
            curve.about = curve.about | {"line": np.full(len(curve), along.label)}
            return curve[np.argsort(curve.x, kind="stable")]

        renormalises, selection = scheme.renormalises(quantity), Selection(cut, radius, angle, frequency)
        if momenta:
            bare = reference = momenta.curve(selection, renormalises)
        else:
            bare = reference = self.analysis(name).curve(quantity, bins, symmetric, renormalises)
        if not renormalises:
            return scheme.bare(bare, quantity, normalisation(self.theory))
        # A field has one factor, whatever its polarisation and its frequency.
        common = selection if frequency == "all" else selection._replace(frequency=None)
        other = self._curves[quantity.renormalised_by or symbol]
        if (quantity.renormalised_by or common != selection) and other.momenta:
            reference = other.momenta.curve(common, without_beta=True)
        return scheme.renormalised(bare, quantity.dimension, reference, other.quantity.dimension)

    def planarity_test(self, *, units: str = "lattice", bins: Edges = None) -> Planarity:
        """Test whether g3 depends on s² alone. `units` and `bins` are those of `curve`."""
        scheme, found = Scheme(self.name, self.spacing, units), self.analysis("triangles").planarity(bins)
        return found._replace(
            equilateral=scheme.in_units(found.equilateral), elongated=scheme.in_units(found.elongated)
        )

    @cached_property
    def _curves(self) -> dict[str, Origin]:
        found: dict[str, Origin] = {}
        for name, each in self.measured.items():
            derived = each.derived
            for quantity in derived.quantities:
                if len(self.shape) not in quantity.dimensions or (quantity.thermal and not self.is_thermal):
                    continue
                if derived.analysis:
                    found[quantity.symbol] = Origin(name, quantity)
                elif (derived.curves or derived.propagator) and each.momenta.shape[1] == 1:
                    if len((momenta := Momenta(self.files, name, quantity, self.correlated)).n):
                        found.setdefault(quantity.symbol, Origin(name, quantity, momenta))
                elif derived.curves and self._lines_with(name, quantity.symbol):
                    found.setdefault(quantity.symbol, Origin(name, quantity))
        return found

    def _origin(self, symbol: str, line: str | None) -> Origin:
        """Triangles come before a vertex that has the same quantity, unless one of its lines is asked for."""
        usual = self._curves[symbol]
        if line is None or self.measured[usual.observable].legs:
            return usual
        if not any(line in self.labels(name) for name in self.correlators):
            raise InputError(f"{self.name} has no line {reprlib.repr(line)}")
        having = (name for name in self.correlators if line in self._lines_with(name, symbol))
        return usual._replace(observable=next(having, usual.observable))

    def _lines_with(self, correlator: str, symbol: str) -> list[str]:
        return [label for label in self.labels(correlator) if symbol in self.line(correlator, label).quantities]

    def _named(self, correlator: str) -> str:
        """From any spelling, such as `ghost-gluon` or `ghost_gluon`."""
        known = list(dict.fromkeys([*TENSORS, *self.correlators]))
        spellings = {standard_name(name): name for name in reversed(known)}
        if not isinstance(correlator, str) or standard_name(correlator) not in spellings:
            raise InputError(f"there is no correlator {reprlib.repr(correlator)}; choose from {', '.join(known)}")
        return correlator if correlator in known else spellings[standard_name(correlator)]

    def _entries(self, correlator: str) -> dict[str, NDArray[np.int64]]:
        lines: dict[str, NDArray[np.int64]] = {}
        for file in measuring(self.files, correlator):
            entries = file.measured[correlator].entries
            lines |= {name: momenta for name, momenta in entries.items() if len(momenta) > 1}
            if singles := [momenta for momenta in entries.values() if len(momenta) == 1]:
                listed = np.concatenate(singles)
                same = np.array_equal(lines.get(LISTED, listed), listed)
                lines[LISTED if same else f"{LISTED} {self.files.index(file) + 1}"] = listed
        return lines


def mean_of(stored: StoredRows) -> Any:
    values = stored.series("value")

    def observable(series: NDArray) -> Obs | CObs:
        if np.iscomplexobj(series):
            return CObs(observable(series.real), observable(series.imag))
        return with_error(stored.timeline.observable(series))

    means = np.empty(values.shape[1:], object)
    for index in np.ndindex(means.shape):
        means[index] = observable(values[(slice(None), *index)])
    return means[()]
