"""From results files to ensembles: which files are replicas, and which repeat each other's data."""

import logging
import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from os import PathLike
from pathlib import Path

import numpy as np

from hpclat.analysis.data.results_file import Results
from hpclat.analysis.ensemble import Ensemble, enough
from hpclat.analysis.statistics.gamma_method import FEWEST_SAMPLES
from hpclat.errors import InputError

Scales = float | Mapping[float, float] | None
SAME_PLAQUETTE = 1e-14  # sums over other grids of ranks differ by less
COINCIDENCES = 2  # so many equal plaquettes could be chance


def load(*paths: str | PathLike, discard: int = 0, correlated: bool = True, a_sqrt_sigma: Scales = None) -> Ensemble:
    """One ensemble from one file, or from several that are its replicas."""
    ensembles = load_all(*paths, discard=discard, correlated=correlated, a_sqrt_sigma=a_sqrt_sigma)
    if len(ensembles) > 1:
        names = "; ".join(ensemble.name for ensemble in ensembles)
        raise InputError(f"these files are different ensembles, so use load_all: {names}")
    return ensembles[0]


def load_all(
    *paths: str | PathLike, discard: int = 0, correlated: bool = True, a_sqrt_sigma: Scales = None
) -> list[Ensemble]:
    """The ensembles in some files, in their order. `discard` leaves out the first configurations of each file."""
    if not paths:
        raise InputError("give at least one results file")
    if discard < 0:
        raise InputError(f"discard is a number of configurations, not {discard}")
    files = [Results(Path(path).expanduser(), discard) for path in paths]
    for first, second in combinations(files, 2):
        refuse_repeats(first, second)
    too_few = [too_few_message(file) for file in files if not enough(file)]
    if len(too_few) == len(files):
        raise InputError("; ".join(too_few))
    groups = replicas([file for file in files if enough(file)])
    scales = scale_of_each([group[0].beta for group in groups.values()], a_sqrt_sigma)
    ensembles = [Ensemble(*group, correlated, scale) for group, scale in zip(groups.items(), scales, strict=True)]
    ensembles[0].warnings += [f"{message}, so it is left out" for message in too_few]
    for ensemble in ensembles:
        for warning in ensemble.warnings:
            logging.getLogger("hpclat").warning(warning)
    return ensembles


def too_few_message(file: Results) -> str:
    after = f" after discarding {file.discard}" if file.discard else ""
    return f"{file.path} has {len(file.numbers())} finished configurations{after}, and errors need {FEWEST_SAMPLES}"


def refuse_repeats(first: Results, second: Results) -> None:
    both = f"{first.path} and {second.path}"
    if first.chain == second.chain:
        raise InputError(f"{both} are the same chain: give it once")
    if first.shape != second.shape:
        return
    generated = first.command == second.command == "run"
    if generated and first.beta == second.beta and first.settings["seed"] == second.settings["seed"]:
        raise InputError(f"{both} have the same seed, so they are not independent: give each replica its own")
    ours, theirs = (np.unique(file.health["plaquette"]) for file in (first, second))
    shared = np.searchsorted(theirs, ours + SAME_PLAQUETTE) > np.searchsorted(theirs, ours - SAME_PLAQUETTE)
    if shared.sum() > COINCIDENCES:
        raise InputError(f"{both} have {shared.sum()} configurations in common: give each once")


def replicas(files: Sequence[Results]) -> dict[str, list[Results]]:
    """Runs by the name of their ensemble, which tells apart whatever can change an expectation value."""
    variants = [
        {
            "copies": file.setting("gauge_fixing", "copies") or 1,
            "method": file.setting("gauge_fixing", "method") or "overrelaxation",
            "half_link_phase": str(file.half_link_phase).lower(),
        }
        for file in files
    ]
    differing = [key for key in variants[0] if len({variant[key] for variant in variants}) > 1]
    groups: dict[str, list[Results]] = {}
    for file, variant in zip(files, variants, strict=True):
        coupling = f"({file.path})" if math.isnan(file.beta) else f"beta={file.beta:.12g}"
        name = " ".join(["x".join(map(str, file.shape)), coupling, *(f"{key}={variant[key]}" for key in differing)])
        groups.setdefault(name, []).append(file)
    return groups


def scale_of_each(betas: list[float], given: Scales) -> list[float | None]:
    if given is None:
        return [None] * len(betas)
    for value in given.values() if isinstance(given, Mapping) else [given]:
        if not 0 < value < math.inf:
            raise InputError(f"a√σ must be positive, not {value}")
    if not isinstance(given, Mapping):
        if any(beta != betas[0] for beta in betas[1:]):
            raise InputError("the ensembles differ in β, so give a√σ for each β")
        return [given] * len(betas)
    if unknown := given.keys() - set(betas):
        raise InputError(f"a√σ is given for β = {min(unknown):g}, which no file has")
    return [given.get(beta) for beta in betas]
