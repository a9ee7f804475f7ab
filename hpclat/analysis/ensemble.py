"""The replicas of one lattice and coupling, and the lines of momenta that they hold."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from hpclat.analysis.data.results_file import Results
from hpclat.analysis.data.timeline import Timeline
from hpclat.analysis.kinds import KINDS
from hpclat.analysis.line import Line
from hpclat.analysis.scale import LOWEST_FITTED_BETA, spacing
from hpclat.analysis.statistics.gamma_method import FEWEST_SAMPLES, summary, with_error
from hpclat.errors import InputError
from hpclat.settings.momenta import expand, label, parse
from hpclat.symmetry.decomposition import Undefined

LISTED = "listed"
IMPLAUSIBLE = 1e-3


class Ensemble:
    """`load` and `load_all` make these."""

    def __init__(self, name: str, files: Sequence[Results], correlated: bool, a_sqrt_sigma: float | None) -> None:
        self.name, self.shape, self.beta = name, files[0].shape, files[0].beta
        self.correlated, self._files, self.paths = correlated, files, [file.path for file in files]
        series = np.concatenate([file.health["plaquette"] for file in files])
        self.configurations = len(series)
        self.plaquette = with_error(Timeline(files).observable(series))
        self.spacing = spacing(len(self.shape), self.beta, self.plaquette, a_sqrt_sigma)
        self.warnings = [warning for file in files for warning in file_warnings(file)]
        if note := summary(self.plaquette).note:
            self.warnings.append(f"{name}: plaquette: {note}")
        if replica_p_value(files) < IMPLAUSIBLE:
            self.warnings.append(f"{name}: the replicas' plaquettes disagree, which the errors do not allow for")
        fitted = len(self.shape) == 3 and a_sqrt_sigma is None and not isinstance(self.spacing, Undefined)
        if fitted and self.beta < LOWEST_FITTED_BETA:
            self.warnings.append(f"{name}: the string-tension fit may not hold below β = {LOWEST_FITTED_BETA}")
        if np.isnan(self.beta):
            self.warnings.append(f"{name}: β is not known, so Z and the scale that follows from β are left out")

    def __repr__(self) -> str:
        return f"<ensemble {self.name}: {self.configurations} configurations, plaquette {self.plaquette}>"

    @property
    def correlators(self) -> list[str]:
        """Those measured often enough to have errors."""
        return [correlator for correlator in KINDS if self._measuring(correlator)]

    def history(self) -> pd.DataFrame:
        """A row for each configuration: its replica, number and plaquette, and how gauge fixing and solver fared."""
        return pd.concat(
            [
                pd.DataFrame({"replica": replica, "configuration": file.numbers(), **file.health})
                for replica, file in enumerate(self._files, 1)
            ],
            ignore_index=True,
        ).rename(columns=lambda name: name.replace("/", "_"))

    def labels(self, correlator: str) -> list[str]:
        """The lines of the run files. Their single points together are the line "listed"."""
        return list(self._entries(correlator))

    def line(self, correlator: str, p: str | Sequence[int | str], q: Sequence[int | str] | None = None) -> Line:
        """By its label, such as "(1, 0, m)" or "all", or by momenta as the run file writes them."""
        files, entries = self._measuring(correlator), self._entries(correlator)
        if not files:
            raise InputError(f"{self.name} has fewer than {FEWEST_SAMPLES} measurements of the {correlator}")
        if isinstance(p, str) and p in entries and q is None:
            return Line(files, correlator, p, entries[p], self.correlated)
        typed = [leg for each in (p, q) if each is not None for leg in legs_in(each)]
        if len(typed) != len(KINDS[correlator].legs):
            raise InputError(f"the {correlator} has no line {p!r}; there are: {'; '.join(entries)}")
        try:
            legs = [parse(leg, self.shape) for leg in typed]
        except ValueError as error:
            raise InputError(f"a momentum in {typed} {error}") from None
        name = label(legs[0]) if len(legs) == 1 else f"p = {label(legs[0])}, q = {label(legs[1])}"
        return Line(files, correlator, name, expand(legs, self.shape), self.correlated)

    def _measuring(self, correlator: str) -> list[Results]:
        if correlator not in KINDS:
            raise InputError(f"there is no correlator {correlator!r}; choose from {', '.join(KINDS)}")
        return [file for file in self._files if correlator in file.measured and enough(file, correlator)]

    def _entries(self, correlator: str) -> dict[str, NDArray[np.int64]]:
        lines: dict[str, NDArray[np.int64]] = {}
        for file in self._measuring(correlator):
            entries = file.measured[correlator].entries
            lines |= {name: momenta for name, momenta in entries.items() if len(momenta) > 1}
            if singles := [momenta for momenta in entries.values() if len(momenta) == 1]:
                listed = np.concatenate(singles)
                same = np.array_equal(lines.get(LISTED, listed), listed)
                lines[LISTED if same else f"{LISTED} {self._files.index(file) + 1}"] = listed
        return lines


def legs_in(momenta: str | Sequence[int | str]) -> list[list]:
    if isinstance(momenta, str):
        return [[word.strip() for word in leg.split(",")] for leg in re.findall(r"\((.*?)\)", momenta)]
    return [[getattr(component, "item", lambda c=component: c)() for component in momenta]]


def enough(file: Results, correlator: str | None = None) -> bool:
    return len(file.numbers(correlator)) >= FEWEST_SAMPLES


def replica_p_value(files: Sequence[Results]) -> float:
    """pyerrors measures each replica's fluctuations from its own mean, and so cannot see the means differ."""
    means, errors = np.transpose([summary(Timeline([file]).observable(file.health["plaquette"]))[:2] for file in files])
    if len(files) == 1 or not errors.all():
        return 1.0
    chi2 = np.sum(((means - np.average(means, weights=errors**-2)) / errors) ** 2)
    return stats.chi2.sf(chi2, len(files) - 1)


def file_warnings(file: Results) -> list[str]:
    warnings = [
        f"{file.path}: the {correlator} is left out: it has {len(file.numbers(correlator))} measurements, "
        f"and errors need {FEWEST_SAMPLES}"
        for correlator in file.measured
        if not enough(file, correlator)
    ]
    if file.completed < file.planned:
        warnings.append(f"{file.path} is unfinished: {file.completed} of {file.planned} configurations are done")
    if not file.numbers_are_times:
        warnings.append(
            f"{file.path}: the configuration numbers do not rise evenly, so they are counted 1, 2, … instead"
        )
    if not file.half_link_phase:
        warnings.append(f"{file.path}: the gluon has no half-link phase, so it is no tensor under reflections")
    return warnings
