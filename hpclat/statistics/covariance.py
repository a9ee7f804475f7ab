"""The covariance of several observables, with their autocorrelation, as a factor F of the matrix F Fᵀ."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.statistics.binning import on_common_bins
from hpclat.statistics.gamma_method import with_error

SINGULAR = 1e-6  # a direction whose error is this much below the largest has none
BLOCKS = 20


class Covariance(NamedTuple):
    """`factor` is [point, independent source of error], and is known as well as from so many independent `samples`."""

    factor: NDArray[np.float64]
    samples: float

    @property
    def errors(self) -> NDArray[np.float64]:
        return np.linalg.norm(self.factor, axis=1)

    def whitening(self) -> NDArray[np.float64]:
        """Rows that combine the points into independent numbers with the error 1. Singular directions get none."""
        scales = np.where(self.errors > 0, self.errors, np.inf)
        directions, sizes, _ = np.linalg.svd(self.factor / scales[:, None], full_matrices=False)
        kept = sizes > SINGULAR * sizes.max(initial=0)
        return directions[:, kept].T / sizes[kept, None] / scales


def covariance_of(points: Sequence[object]) -> Covariance:
    """Each principal component of a chain's fluctuations gets its own error by the Γ-method.

    So a slow mode that all points share does not widen the errors of their differences.
    """
    columns, samples = [], []
    for chain in chains(points):
        deltas = np.hstack(list(chain.values()))
        held = np.flatnonzero(deltas.any(axis=1))
        if not len(held):
            continue
        scales = np.linalg.norm(deltas[held], axis=1, keepdims=True)
        directions, sizes, series = np.linalg.svd(deltas[held] / scales, full_matrices=False)
        kept, ends = sizes > SINGULAR * sizes[0], np.cumsum([each.shape[1] for each in chain.values()])[:-1]
        parts = [with_error(Obs(np.split(each, ends), list(chain))) for each in series[kept]]
        columns.append(np.zeros((len(points), len(parts))))
        columns[-1][held] = scales * directions[:, kept] * sizes[kept] * [part.dvalue for part in parts]
        samples.append(deltas.shape[1] / (2 * np.mean([max(part.e_tauint.values()) for part in parts])))
    return Covariance(np.hstack([*columns, given_errors(points)]), pooled(columns, samples))


def blocked_covariance_of(points: Sequence[object]) -> Covariance:
    """From a few long blocks of each chain: cheap for thousands of points, and good enough for sums over them."""
    columns = []
    for chain in chains(points):
        deltas = np.hstack(list(chain.values()))
        blocks = np.array_split(deltas, min(BLOCKS, deltas.shape[1]), axis=1)
        sums = np.stack([block.sum(axis=1) for block in blocks], axis=1)
        columns.append(sums / deltas.shape[1] * np.sqrt(len(blocks) / (len(blocks) - 1)))
    return Covariance(np.hstack([*columns, given_errors(points)]), pooled(columns, [each.shape[1] for each in columns]))


def chains(points: Sequence[object]) -> Iterator[dict[str, NDArray[np.float64]]]:
    """For each of pyerrors' ensembles, its replicas' fluctuations as [point, time]."""
    observables = {j: each for j, each in enumerate(on_common_bins(points)) if isinstance(each, Obs)}
    lengths = {name: len(deltas) for each in observables.values() for name, deltas in each.deltas.items()}
    for pool in sorted({name.partition("|")[0] for name in lengths}):
        chain = {name: np.zeros((len(points), n)) for name, n in lengths.items() if name.partition("|")[0] == pool}
        total = sum(lengths[name] for name in chain)
        for j, each in observables.items():
            own = chain.keys() & each.deltas.keys()
            for name in own:  # a point that lacks a replica has more weight on the others
                chain[name][j] = each.deltas[name] * (total / sum(lengths[name] for name in own))
        yield chain


def given_errors(points: Sequence[object]) -> NDArray[np.float64]:
    """The factor's columns for what was given with an error and has no history, such as a lattice spacing."""
    held: list[dict[str, Any]] = [each.covobs if isinstance(each, Obs) else {} for each in points]
    columns = [np.zeros((len(points), 0))]
    for name, source in {name: source for each in held for name, source in each.items()}.items():
        gradients = np.array([each[name].grad.ravel() if name in each else np.zeros(source.N) for each in held])
        variances, directions = np.linalg.eigh(source.cov)
        columns.append(gradients @ directions * np.sqrt(variances.clip(0)))
    return np.hstack(columns)


def pooled(columns: Sequence[NDArray], samples: Sequence[float]) -> float:
    """The samples behind a sum of variances, after Welch and Satterthwaite."""
    variances = np.array([np.sum(each**2, axis=1) for each in columns])
    if not variances.any():
        return np.inf
    variances = variances[:, variances.any(axis=0)]
    shares = np.mean(variances / variances.sum(axis=0), axis=1)
    return float(1 / np.sum(shares**2 / samples))
