"""The replicas of one lattice and coupling, and the lines of momenta that they hold."""

import reprlib
from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyerrors import CObs, Obs

from hpclat.analysis.ensemble.polyakov import polyakov
from hpclat.analysis.ensemble.propagators import Momenta
from hpclat.analysis.ensemble.renormalisation import renormalised
from hpclat.analysis.ensemble.results_file import Results, by_replica, measured_in, measuring, plaquette
from hpclat.analysis.ensemble.scale import Choice
from hpclat.analysis.ensemble.scale_choice import scale_of
from hpclat.analysis.ensemble.stored import StoredLine, StoredRows
from hpclat.analysis.ensemble.typed_momenta import Typed, entries_in, points_of
from hpclat.analysis.ensemble.warnings import warnings_of
from hpclat.analysis.lines.cuts import ANGLE, RADIUS
from hpclat.analysis.lines.line import Line
from hpclat.correlators import TENSORS
from hpclat.correlators.correlator import values_dataset
from hpclat.correlators.derived import Quantity, normalisation
from hpclat.correlators.triangle_bins import Edges, Planarity
from hpclat.errors import InputError, Undefined
from hpclat.statistics.binning import FEWEST_SAMPLES
from hpclat.statistics.curve import Curve
from hpclat.statistics.gamma_method import with_error
from hpclat.symmetry.names import standard_name

LISTED = "listed"


class Ensemble:
    """`load` and `load_all` make these."""

    def __init__(self, name: str, files: Sequence[Results], correlated: bool, scale: Choice | None) -> None:
        self.name, self.group, self.shape, self.beta = name, files[0].group.name, files[0].shape, files[0].beta
        self.correlated, self.paths = correlated, [file.path for file in files]
        refuse_namesakes(files)
        self.files, self.replicas = files, list(by_replica(files).values())
        self.measured = measured_in(files)
        self._analyses: dict[str, Any] = {}
        mean, self.configurations = plaquette(files)
        self.plaquette = with_error(mean)
        self.scale = scale_of(files, self.plaquette, scale)
        spacing = self.scale.spacing
        self.spacing = with_error(spacing) if isinstance(spacing, Obs) else spacing
        self.warnings = list(warnings_of(name, files, self.plaquette, self.scale))

    def __repr__(self) -> str:
        return f"<ensemble {self.name}: {self.configurations} configurations, plaquette {self.plaquette}>"

    @property
    def correlators(self) -> list[str]:
        """Those measured often enough to have errors."""
        return [name for name, each in self.measured.items() if each.legs]

    @property
    def functions(self) -> list[str]:
        """A script's functions of the links."""
        return [name for name, each in self.measured.items() if not each.legs and not each.is_built_in]

    def function(self, name: str) -> Any:
        """Its mean: an observable, a complex one, or an array of them in the shape that it returned."""
        if name not in self.functions:
            known = ", ".join(self.functions) or "none"
            raise InputError(f"{self.name} has no function {reprlib.repr(name)}; it has {known}")
        return mean_of(StoredRows(self.files, name))

    def analysis(self, name: str) -> Any:
        """What an observable that is no tensor makes of its own data, such as the classes of the triangles."""
        if name not in self._analyses:
            if name not in self.measured or not (analyse := self.measured[name].derived.analysis):
                raise InputError(f"this needs [{name}] in the run file, and enough measurements of it")
            self._analyses[name] = analyse(StoredRows(self.files, name))
        return self._analyses[name]

    @cached_property
    def polyakov(self) -> dict[str, Obs | Undefined]:
        """The means of |L|, Re L and Im L, and the susceptibility of |L|."""
        return polyakov(self.files)

    def history(self) -> pd.DataFrame:
        """A row for each configuration: its replica, number and plaquette, and how gauge fixing and solver fared."""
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
        """The lines of the run files. Their single points together are the line "listed"."""
        return list(self._entries(self._named(correlator)))

    def line(self, correlator: str, p: Typed, q: Typed | None = None, r: Typed | None = None, *more: Typed) -> Line:
        """By its label, such as "(1, 0, m)" or "all", or by momenta as the run file writes them, or lists of them."""
        correlator = self._named(correlator)
        if correlator not in self.measured:
            raise InputError(f"{self.name} has fewer than {FEWEST_SAMPLES} measurements of the {correlator}")
        entries = self._entries(correlator)
        if isinstance(p, str) and p in entries and q is None:
            label, momenta = p, entries[p]
        elif (typed := entries_in(p, q, r, *more)) and len(typed[0]) == self.measured[correlator].momenta.shape[1]:
            label, momenta = points_of(typed, self.shape)
        else:
            raise InputError(f"the {correlator} has no line {reprlib.repr(p)}; there are: {'; '.join(entries)}")
        source = StoredLine(self.files, correlator, label, momenta)
        source.require(values_dataset(source.legs))
        return Line(source, self.correlated)

    @property
    def curves(self) -> dict[str, Quantity]:
        """What `curve` can give, by symbol."""
        return {symbol: quantity for symbol, (quantity, _) in self._curves.items()}

    def curve(
        self,
        symbol: str,
        *,
        units: str | None = None,
        mu: float | None = None,
        cut: str = "cylinder",
        radius: float = RADIUS,
        angle: float = ANGLE,
        bins: Edges = None,
        symmetric: bool = False,
    ) -> Curve:
        """A quantity against |p̂|, from all that was measured; with `mu`, renormalised there.

        `cut`, `radius` and `angle` choose a propagator's momenta, and `bins` and `symmetric` the triangles.
        """
        if symbol not in self._curves:
            raise InputError(
                f"{self.name} has no curve {reprlib.repr(symbol)}; it has {', '.join(self._curves) or 'none'}"
            )
        if mu is not None and not (isinstance(mu, Real) and float(mu) > 0):
            raise InputError(f"μ is a positive number, not {reprlib.repr(mu)}")
        if mu is not None and units is None:
            raise InputError(f'say whether μ = {mu:g} is in units="GeV" or in units="lattice"')
        units = "lattice" if units is None else units
        (quantity, momenta), unit, without_beta = self._curves[symbol], self._unit(units), mu is not None
        if isinstance(momenta, str):
            bare = self.analysis(momenta).curve(quantity, bins, symmetric, without_beta)
        elif cut == "h4":
            bare = momenta.extrapolated(self.correlated, without_beta)
        else:
            bare = momenta.cut(cut, radius, angle, self.correlated, without_beta)
        curve = bare
        if mu is not None and not quantity.is_coupling:
            curve = renormalised(bare, quantity.dimension, mu, unit, "GeV" if units == "GeV" else "in lattice units")
        elif units == "GeV" and quantity.rescaled:
            curve = bare * normalisation(self.files[0].normalisation)
        if units == "GeV" and quantity.dimension and isinstance(self.spacing, Obs):
            curve = curve * self.spacing**-quantity.dimension
        return curve.against(bare.x / unit, **bare.about)

    def planarity_test(self, *, units: str = "lattice", bins: Edges = None) -> Planarity:
        """Whether g3 depends on s² alone."""
        unit, found = self._unit(units), self.analysis("triangles").planarity(bins)
        equilateral, elongated = (each.against(each.x / unit, **each.about) for each in found[:2])
        return found._replace(equilateral=equilateral, elongated=elongated)

    def _unit(self, units: str) -> float:
        """Of momentum, in lattice units."""
        if units not in ("lattice", "GeV"):
            raise InputError(f'units is "lattice" or "GeV", not {reprlib.repr(units)}')
        if units == "GeV" and isinstance(self.spacing, Undefined):
            raise InputError(f"{self.name} has no physical units: {self.spacing.reason}")
        return self.spacing.value if units == "GeV" else 1.0

    @cached_property
    def _curves(self) -> dict[str, tuple[Quantity, Momenta | str]]:
        """Each quantity with its momenta, or with the name of the observable whose own analysis gives it."""
        found: dict[str, tuple[Quantity, Momenta | str]] = {}
        is_thermal = self.shape[-1] < min(self.shape[:-1])
        for name, each in self.measured.items():
            for quantity in each.derived.quantities:
                if len(self.shape) not in quantity.dimensions or (quantity.thermal and not is_thermal):
                    continue
                if each.derived.analysis:
                    found[quantity.symbol] = quantity, name
                elif each.derived.propagator and len((momenta := Momenta(self.files, name, quantity)).n):
                    found[quantity.symbol] = quantity, momenta
        return found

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


def refuse_namesakes(files: Sequence[Results]) -> None:
    """Two scripts may have given one name to different things."""
    first: dict[str, tuple[Results, object]] = {}
    for file in files:
        for name in (name for name, each in file.measured.items() if not each.is_built_in):
            form = file.measured[name].legs or file.measured[name].shapes["value"]
            if first.setdefault(name, (file, form))[1] != form:
                raise InputError(
                    f"{first[name][0].path} and {file.path} hold different things named {name}: load them apart"
                )
