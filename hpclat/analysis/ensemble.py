"""The replicas of one lattice and coupling, and the lines of momenta that they hold."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from hpclat.analysis.line import Line
from hpclat.analysis.run import KINDS, Run
from hpclat.analysis.sampling import Sampling
from hpclat.analysis.scale import LOWEST_FITTED_BETA, spacing
from hpclat.analysis.statistics import FEWEST_SAMPLES, summary, with_error
from hpclat.errors import InputError
from hpclat.settings.momenta import expand, label, parse
from hpclat.symmetry.decomposition import Undefined

LISTED = "listed"
IMPLAUSIBLE = 1e-3


class Ensemble:
    """`load` and `load_all` make these."""

    def __init__(self, name: str, runs: Sequence[Run], correlated: bool, a_sqrt_sigma: float | None) -> None:
        self.name, self.shape, self.beta = name, runs[0].shape, runs[0].beta
        self.correlated, self._runs, self.paths = correlated, runs, [run.path for run in runs]
        series = np.concatenate([run.health["plaquette"] for run in runs])
        self.configurations = len(series)
        self.plaquette = with_error(Sampling(runs).observable(series))
        self.spacing = spacing(len(self.shape), self.beta, self.plaquette, a_sqrt_sigma)
        self.warnings = [warning for run in runs for warning in run_warnings(run)]
        if note := summary(self.plaquette).note:
            self.warnings.append(f"{name}: plaquette: {note}")
        if replica_p_value(runs) < IMPLAUSIBLE:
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
                pd.DataFrame({"replica": replica, "configuration": run.numbers(), **run.health})
                for replica, run in enumerate(self._runs, 1)
            ],
            ignore_index=True,
        ).rename(columns=lambda name: name.replace("/", "_"))

    def labels(self, correlator: str) -> list[str]:
        """The lines of the run files. Their single points together are the line "listed"."""
        return list(self._entries(correlator))

    def line(self, correlator: str, p: str | Sequence[int | str], q: Sequence[int | str] | None = None) -> Line:
        """By its label, such as "(1, 0, m)" or "all", or by momenta as the run file writes them."""
        runs, entries = self._measuring(correlator), self._entries(correlator)
        if not runs:
            raise InputError(f"{self.name} has fewer than {FEWEST_SAMPLES} measurements of the {correlator}")
        if isinstance(p, str) and p in entries and q is None:
            return Line(runs, correlator, p, entries[p], self.correlated)
        typed = [leg for each in (p, q) if each is not None for leg in legs_in(each)]
        if len(typed) != len(KINDS[correlator].legs):
            raise InputError(f"the {correlator} has no line {p!r}; there are: {'; '.join(entries)}")
        try:
            legs = [parse(leg, self.shape) for leg in typed]
        except ValueError as error:
            raise InputError(f"a momentum in {typed} {error}") from None
        name = label(legs[0]) if len(legs) == 1 else f"p = {label(legs[0])}, q = {label(legs[1])}"
        return Line(runs, correlator, name, expand(legs, self.shape), self.correlated)

    def _measuring(self, correlator: str) -> list[Run]:
        if correlator not in KINDS:
            raise InputError(f"there is no correlator {correlator!r}; choose from {', '.join(KINDS)}")
        return [run for run in self._runs if correlator in run.measured and enough(run, correlator)]

    def _entries(self, correlator: str) -> dict[str, NDArray[np.int64]]:
        lines: dict[str, NDArray[np.int64]] = {}
        for run in self._measuring(correlator):
            entries = run.measured[correlator].entries
            lines |= {name: momenta for name, momenta in entries.items() if len(momenta) > 1}
            if singles := [momenta for momenta in entries.values() if len(momenta) == 1]:
                listed = np.concatenate(singles)
                same = np.array_equal(lines.get(LISTED, listed), listed)
                lines[LISTED if same else f"{LISTED} {self._runs.index(run) + 1}"] = listed
        return lines


def legs_in(momenta: str | Sequence[int | str]) -> list[list]:
    if isinstance(momenta, str):
        return [[word.strip() for word in leg.split(",")] for leg in re.findall(r"\((.*?)\)", momenta)]
    return [[getattr(component, "item", lambda c=component: c)() for component in momenta]]


def enough(run: Run, correlator: str | None = None) -> bool:
    return len(run.numbers(correlator)) >= FEWEST_SAMPLES


def replica_p_value(runs: Sequence[Run]) -> float:
    """pyerrors measures each replica's fluctuations from its own mean, and so cannot see the means differ."""
    means, errors = np.transpose([summary(Sampling([run]).observable(run.health["plaquette"]))[:2] for run in runs])
    if len(runs) == 1 or not errors.all():
        return 1.0
    chi2 = np.sum(((means - np.average(means, weights=errors**-2)) / errors) ** 2)
    return stats.chi2.sf(chi2, len(runs) - 1)


def run_warnings(run: Run) -> list[str]:
    warnings = [
        f"{run.path}: the {correlator} is left out: it has {len(run.numbers(correlator))} measurements, "
        f"and errors need {FEWEST_SAMPLES}"
        for correlator in run.measured
        if not enough(run, correlator)
    ]
    if run.completed < run.planned:
        warnings.append(f"{run.path} is unfinished: {run.completed} of {run.planned} configurations are done")
    if not run.numbers_are_times:
        warnings.append(
            f"{run.path}: the configuration numbers do not rise evenly, so they are counted 1, 2, … instead"
        )
    if not run.half_link_phase:
        warnings.append(f"{run.path}: the gluon has no half-link phase, so it is no tensor under reflections")
    return warnings
