"""All that an analysis file asks for: its ensembles, their continuum limits, fits and artefacts."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.ensemble.loading import load
from hpclat.analysis.forms import GribovZwanziger, Perturbative
from hpclat.analysis.several import likeness
from hpclat.analysis.several.analysis_file import CONTINUUM, FORMS, ContinuumKeys, FitKeys, read_keys
from hpclat.analysis.several.artefacts import Artefacts, artefacts
from hpclat.analysis.several.continuum import Limit, default_mu, name_in_gev, physical_curve, warnings_of
from hpclat.errors import HpclatError, InputError, Undefined
from hpclat.settings.keys import recognise
from hpclat.settings.text import decode
from hpclat.statistics.curve import Curve
from hpclat.statistics.fit import Fit, Form

Source = str | os.PathLike[str] | Mapping[str, Any]


class Fitted(NamedTuple):
    quantity: str  # as tables call it, such as D_MOM
    symbol: str
    of: str  # an ensemble's name, or "continuum"
    fit: Fit


def read_analysis(source: Source) -> "Analysis":
    """Carry out the analysis file at the path `source`, or a dictionary of the same form, and return all its results.

    Paths in a file are relative to that file, and those in a dictionary to the working folder.
    """
    return Analysis(source)


class Analysis:
    """`read_analysis` makes it. What the data do not allow is left out, and `warnings` says why."""

    def __init__(self, source: Source) -> None:
        self._keys, files = read_keys(source)
        keys = self._keys
        self._source = "" if isinstance(source, Mapping) else f"{os.fspath(source)}: "
        content = b"" if isinstance(source, Mapping) else Path(source).expanduser().read_bytes()
        self.text = decode(content).lstrip("\ufeff")
        self.structures = keys.structures
        self.keywords = keys.model_dump(include={"cut", "radius", "angle", "bins", "interpolation"}, exclude_none=True)
        self.warnings: list[str] = []
        self._named: dict[str, Ensemble] = {}
        self._curves: dict[tuple[str, str], Curve] = {}
        for name, each in keys.ensembles.items():
            with self._blaming(f"ensembles.{name}"):  # to list files under one name is to say that they are one
                options = {key: value for key, value in each if key != "files"}
                self._named[name] = load(*files[name], name=name, merge=True, **options)
        self.ensembles = list(self._named.values())

        self.limits: dict[str, Limit] = {}
        if keys.continuum:
            with self._blaming(CONTINUUM):
                self.limits = {limit.name: limit for limit in self._limits(keys.continuum)}
                if not self.limits:
                    raise InputError(self.warnings[0] if self.warnings else "the ensembles have no curves")
        for warning in warnings_of(self.limits.values()):
            self._warn(warning)
        self.fits = {name: fitted for key, each in keys.fits.items() for name, fitted in self._fits(key, each)}
        self.artefacts: dict[str, Artefacts] = {}
        for name, asked in keys.artefacts.items():
            with self._allowing(f"artefacts.{name}"):
                chosen = self._chosen(asked.ensembles)
                self.artefacts[name] = artefacts(chosen, asked.correlator, asked.measure, edges=asked.edges)

    def __repr__(self) -> str:
        parts = {"ensembles": [*self._named], "limits": [*self.limits], "fits": [*self.fits]}
        listed = (f"{kind} {', '.join(names)}" for kind, names in parts.items() if names)
        return f"<analysis with {'; '.join(listed)}>"

    def __getitem__(self, name: str) -> Ensemble:
        if name not in self._named:
            raise InputError(f"the analysis has no ensemble {name!r}; it has {', '.join(self._named)}")
        return self._named[name]

    @cached_property
    def mu(self) -> float | None:
        """In GeV: the file's, or else a round one within reach."""
        if self._keys.mu:
            return self._keys.mu
        scaled = [each for each in self.ensembles if not isinstance(each.spacing, Undefined)]
        return default_mu(scaled, {symbol for each in scaled for symbol in each.curves}, self.keywords)

    def curve(self, symbol: str, of: str) -> Curve:
        """The quantity `symbol` in GeV, with the file's cut and μ: `of` the ensemble of that name, or "continuum"."""
        if of != CONTINUUM:
            if (symbol, of) not in self._curves:
                self._curves[symbol, of] = physical_curve(self[of], symbol, self.mu, self.keywords)
            return self._curves[symbol, of]
        for limit in self.limits.values():
            if symbol in (limit.quantity.symbol, limit.name):
                return limit
        raise InputError(f"there is no continuum limit of {symbol}")

    def _chosen(self, names: Sequence[str] | None) -> list[Ensemble]:
        return [self._named[name] for name in dict.fromkeys(names or self._named)]

    def _limits(self, asked: ContinuumKeys) -> Iterator[Limit]:
        ensembles = self._chosen(asked.ensembles)
        named = likeness.by_spacing(ensembles)
        quantities = {symbol: quantity for each in ensembles for symbol, quantity in each.curves.items()}
        spellings = {name: symbol for symbol, each in quantities.items() for name in (symbol, name_in_gev(each))}
        symbols = [spellings.get(recognise(name, spellings) or "", name) for name in asked.quantities or quantities]
        for symbol in dict.fromkeys(symbols):
            with nullcontext() if asked.quantities else self._allowing(f"the continuum limit of {symbol}"):
                yield Limit(named, symbol, self.mu, asked.at, asked.order, self.keywords | {"line": asked.line})

    def _fits(self, name: str, asked: FitKeys) -> Iterator[tuple[str, Fitted]]:
        symbol, targets = FORMS[asked.form], asked.of or ([CONTINUUM] if self._keys.continuum else list(self._named))
        for of in dict.fromkeys(targets):
            label = name if len(targets) == 1 else f"{name} ({of})"
            behind = self._chosen(self._keys.continuum.ensembles if of == CONTINUUM and self._keys.continuum else [of])
            with self._blaming(f"fits.{name}"):
                form = form_of(asked, behind)
            with self._allowing(f"the fit {label}"):
                fit = self.curve(symbol, of).fit(form, asked.guess, correlated=asked.correlated, within=asked.within)
                if fit.doubt:
                    self._warn(f"the fit {label}: {fit.doubt}")
                yield label, Fitted(name_in_gev(behind[0].curves[symbol]), symbol, of, fit)

    def _warn(self, message: str) -> None:
        self.warnings.append(message)
        logging.getLogger("hpclat").warning(message)

    @contextmanager
    def _blaming(self, section: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._source}[{section}]: {error}") from None

    @contextmanager
    def _allowing(self, subject: str) -> Iterator[None]:
        """One result that the data do not allow is no reason to lose the others."""
        try:
            yield
        except HpclatError as error:
            self._warn(f"{subject} is left out: {error}")


def form_of(asked: FitKeys, ensembles: Sequence[Ensemble]) -> Form:
    if asked.form != "perturbative":
        return GribovZwanziger()
    if asked.flavours is None and not all(each.theory.quenched for each in ensembles):
        raise InputError("flavours is missing, and files of other codes do not say how many sea quarks made them")
    return Perturbative(asked.flavours or 0, group=ensembles[0].group, loops=asked.loops)
