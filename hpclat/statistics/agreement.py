"""Whether a set of correlated differences is compatible with zero."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs
from scipy import stats

from hpclat.statistics.gamma_method import summary
from hpclat.statistics.timeline import Timeline

# A difference this much smaller than the data's fluctuations comes from the tolerances of gauge fixing and solver.
NEGLIGIBLE = 1e-5


class Agreement(NamedTuple):
    chi2: float
    dof: int
    p_value: float
    note: str = ""


def agreement(first: NDArray, second: NDArray, timeline: Timeline) -> Agreement:
    """Hotelling's T² for two series [row, component], with each principal component's error by the Γ-method."""
    differences = (first - second).view(float)
    floor = NEGLIGIBLE * np.linalg.norm(first)
    _, sizes, directions = np.linalg.svd(differences, full_matrices=False)
    differences = differences @ directions[sizes > floor].T
    dof = differences.shape[1]
    if not dof:
        return Agreement(np.nan, 0, np.nan, "equal on every configuration")
    principal = np.linalg.svd(differences - differences.mean(axis=0), full_matrices=False)[2]
    return hotelling([timeline.observable(series) for series in principal @ differences.T], timeline.size)


def are_zero(differences: Sequence[Obs]) -> Agreement:
    """The same test for observables of one timeline."""
    if not differences:
        return Agreement(np.nan, 0, np.nan, "there is nothing to compare")
    deltas = np.array([np.concatenate([each.deltas[name] for name in sorted(each.deltas)]) for each in differences])
    scales = 1 / np.maximum(deltas.std(axis=1), np.finfo(float).tiny)
    principal = np.linalg.eigh(np.atleast_2d(np.cov(deltas * scales[:, None])))[1].T * scales
    return hotelling(list(principal @ np.array(differences)), deltas.shape[1])


def hotelling(principal: Sequence[Obs], samples: int) -> Agreement:
    parts, dof = [summary(each) for each in principal], len(principal)
    if samples > dof + 1 and any(np.isnan(part.tau_int) for part in parts):
        return Agreement(np.nan, dof, np.nan, "a difference does not fluctuate")
    independent = samples / (2 * np.mean([part.tau_int for part in parts]))
    if not independent > dof + 1:
        return Agreement(np.nan, dof, np.nan, f"too few independent samples for {dof} components")
    chi2 = sum((part.value / part.error) ** 2 for part in parts)
    f_statistic = chi2 * (independent - dof) / (dof * (independent - 1))
    return Agreement(chi2, dof, stats.f.sf(f_statistic, dof, independent - dof))
