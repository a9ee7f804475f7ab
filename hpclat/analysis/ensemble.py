"""The replicas of one lattice and coupling, and the lines of momenta that they hold."""

import reprlib
from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.analysis import triangles
from hpclat.analysis.cautions import cautions
from hpclat.analysis.curve import Curve
from hpclat.analysis.cuts import ANGLE, RADIUS
from hpclat.analysis.data.holdings import Holdings, measuring
from hpclat.analysis.data.measured import Measured
from hpclat.analysis.data.results_file import Results
from hpclat.analysis.data.timeline import by_replica, plaquette
from hpclat.analysis.functions import mean_of
from hpclat.analysis.line import Line
from hpclat.analysis.means import normalisation
from hpclat.analysis.polyakov import polyakov
from hpclat.analysis.propagators import Momenta
from hpclat.analysis.renormalisation import renormalised
from hpclat.analysis.scale.choosing import scale_of
from hpclat.analysis.scale.given import Choice
from hpclat.analysis.statistics.binning import FEWEST_SAMPLES
from hpclat.analysis.statistics.gamma_method import with_error
from hpclat.analysis.typed_momenta import Typed, entries_in, points_of
from hpclat.correlators import BUILT_IN, TENSORS
from hpclat.correlators.correlator import values_dataset
from hpclat.correlators.derived import Quantity
from hpclat.errors import InputError
from hpclat.symmetry.decomposition import Undefined
from hpclat.symmetry.names import standard_name

LISTED = "listed"


class Ensemble:
    """`load` and `load_all` make these."""

    def __init__(self, name: str, files: Sequence[Results], correlated: bool, scale: Choice | None) -> None:
        self.name, self.group, self.shape, self.beta = name, files[0].group.name, files[0].shape, files[0].beta
        self.correlated, self.paths = correlated, [file.path for file in files]
        refuse_namesakes(files)
        self._files, self._replicas = files, list(by_replica(files).values())
        mean, self.configurations = plaquette(files)
        self.plaquette = with_error(mean)
        self._scale = scale_of(files, self.plaquette, scale)
        spacing = self._scale.spacing
        self.spacing = with_error(spacing) if isinstance(spacing, Obs) else spacing
        self.warnings = list(cautions(name, files, self.plaquette, self._scale))

    def __repr__(self) -> str:
        return f"<ensemble {self.name}: {self.configurations} configurations, plaquette {self.plaquette}>"

    @property
    def correlators(self) -> list[str]:
        """Those measured often enough to have errors."""
        return [name for name, each in self._measured.items() if each.legs]

    @property
    def functions(self) -> list[str]:
        """A script's functions of the links."""
        return [name for name, each in self._measured.items() if not each.legs and name not in BUILT_IN]

    def function(self, name: str) -> Any:
        """Its mean: an observable, a complex one, or an array of them in the shape that it returned."""
        if name not in self.functions:
            known = ", ".join(self.functions) or "none"
            raise InputError(f"{self.name} has no function {reprlib.repr(name)}; it has {known}")
        return mean_of(measuring(self._files, name), name)

    @cached_property
    def polyakov(self) -> dict[str, Obs | Undefined]:
        """The means of |L|, Re L and Im L, and the susceptibility of |L|."""
        return polyakov(self._files)

    def history(self) -> pd.DataFrame:
        """A row for each configuration: its replica, number and plaquette, and how gauge fixing and solver fared."""
        rows = pd.concat(
            pd.DataFrame({"replica": replica, "time": file.times(), "configuration": file.numbers(), **file.health})
            for replica, files in enumerate(self._replicas, 1)
            for file in files
        )
        loops = np.concatenate([file.polyakov for files in self._replicas for file in files])
        rows = rows.assign(polyakov_real=loops.real, polyakov_imag=loops.imag)
        merged = rows.groupby(["replica", "time"], as_index=False).first().drop(columns="time")
        return merged.rename(columns=lambda name: name.replace("/", "_"))

    def labels(self, correlator: str) -> list[str]:
        """The lines of the run files. Their single points together are the line "listed"."""
        return list(self._entries(self._named(correlator)))

    def line(self, correlator: str, p: Typed, q: Typed | None = None, r: Typed | None = None, *more: Typed) -> Line:
        """By its label, such as "(1, 0, m)" or "all", or by momenta as the run file writes them, or lists of them."""
        correlator = self._named(correlator)
        if correlator not in self._measured:
            raise InputError(f"{self.name} has fewer than {FEWEST_SAMPLES} measurements of the {correlator}")
        entries = self._entries(correlator)
        if isinstance(p, str) and p in entries and q is None:
            label, momenta = p, entries[p]
        elif (typed := entries_in(p, q, r, *more)) and len(typed[0]) == self._measured[correlator].momenta.shape[1]:
            label, momenta = points_of(typed, self.shape)
        else:
            raise InputError(f"the {correlator} has no line {reprlib.repr(p)}; there are: {'; '.join(entries)}")
        source = Holdings(self._files, correlator, label, momenta)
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
        bins: triangles.Edges = None,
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
        if momenta is None:
            bare = triangles.binned_curve(self._classes, quantity, bins, symmetric, without_beta)
        elif cut == "h4":
            bare = momenta.extrapolated(self.correlated, without_beta)
        else:
            bare = momenta.cut(cut, radius, angle, self.correlated, without_beta)
        curve = bare
        if mu is not None and not quantity.is_coupling:
            curve = renormalised(bare, quantity.dimension, mu, unit, "GeV" if units == "GeV" else "in lattice units")
        elif units == "GeV" and quantity.rescaled:
            curve = bare * normalisation(bare.x, self._files[0].normalisation)
        if units == "GeV" and quantity.dimension and isinstance(self.spacing, Obs):
            curve = curve * self.spacing**-quantity.dimension
        return curve._against(bare.x / unit, **bare._about)

    def planarity_test(self, *, units: str = "lattice", bins: triangles.Edges = None) -> triangles.Planarity:
        """Whether g3 depends on s² alone."""
        unit, found = self._unit(units), triangles.planarity(self._classes, bins)
        equilateral, elongated = (each._against(each.x / unit, **each._about) for each in found[:2])
        return found._replace(equilateral=equilateral, elongated=elongated)

    def _unit(self, units: str) -> float:
        """Of momentum, in lattice units."""
        if units not in ("lattice", "GeV"):
            raise InputError(f'units is "lattice" or "GeV", not {reprlib.repr(units)}')
        if units == "GeV" and isinstance(self.spacing, Undefined):
            raise InputError(f"{self.name} has no physical units: {self.spacing.reason}")
        return self.spacing.value if units == "GeV" else 1.0

    @cached_property
    def _measured(self) -> dict[str, Measured]:
        """What was measured often enough, the package's own first."""
        names = dict.fromkeys([*BUILT_IN, *(name for file in self._files for name in file.measured)])
        return {name: files[0].measured[name] for name in names if (files := measuring(self._files, name))}

    @cached_property
    def _curves(self) -> dict[str, tuple[Quantity, Momenta | None]]:
        found: dict[str, tuple[Quantity, Momenta | None]] = {}
        is_thermal = self.shape[-1] < min(self.shape[:-1])
        for name, each in self._measured.items():
            for quantity in each.derived.quantities:
                if len(self.shape) not in quantity.dimensions or (quantity.thermal and not is_thermal):
                    continue
                if name == triangles.NAME:
                    found[quantity.symbol] = quantity, None
                elif each.derived.propagator and len((momenta := Momenta(self._files, name, quantity)).n):
                    found[quantity.symbol] = quantity, momenta
        return found

    @cached_property
    def _classes(self) -> triangles.Classes:
        return triangles.Classes(self._files)

    def _named(self, correlator: str) -> str:
        """From any spelling, such as `ghost-gluon` or `ghost_gluon`."""
        known = list(dict.fromkeys([*TENSORS, *self.correlators]))
        spellings = {standard_name(name): name for name in reversed(known)}
        if not isinstance(correlator, str) or standard_name(correlator) not in spellings:
            raise InputError(f"there is no correlator {reprlib.repr(correlator)}; choose from {', '.join(known)}")
        return correlator if correlator in known else spellings[standard_name(correlator)]

    def _entries(self, correlator: str) -> dict[str, NDArray[np.int64]]:
        lines: dict[str, NDArray[np.int64]] = {}
        for file in measuring(self._files, correlator):
            entries = file.measured[correlator].entries
            lines |= {name: momenta for name, momenta in entries.items() if len(momenta) > 1}
            if singles := [momenta for momenta in entries.values() if len(momenta) == 1]:
                listed = np.concatenate(singles)
                same = np.array_equal(lines.get(LISTED, listed), listed)
                lines[LISTED if same else f"{LISTED} {self._files.index(file) + 1}"] = listed
        return lines


def refuse_namesakes(files: Sequence[Results]) -> None:
    """Two scripts may have given one name to different things."""
    first: dict[str, tuple[Results, object]] = {}
    for file in files:
        for name in file.measured.keys() - BUILT_IN.keys():
            form = file.measured[name].legs or file.measured[name].shapes["value"]
            if first.setdefault(name, (file, form))[1] != form:
                raise InputError(
                    f"{first[name][0].path} and {file.path} hold different things named {name}: load them apart"
                )
