"""From results files to ensembles."""

import logging
from numbers import Integral
from os import PathLike
from pathlib import Path

from hpclat.analysis.ensemble import chains, identity
from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.ensemble.results_file import Results
from hpclat.analysis.ensemble.scale_choice import Scales, chosen_scales
from hpclat.errors import InputError
from hpclat.statistics.binning import FEWEST_SAMPLES


def load(
    *paths: str | PathLike,
    discard: int = 0,
    correlated: bool = True,
    a_sqrt_sigma: Scales = None,
    spacing: Scales = None,
) -> Ensemble:
    """One ensemble from one file, or from several that are its replicas or measured more on the same chain."""
    ensembles = load_all(*paths, discard=discard, correlated=correlated, a_sqrt_sigma=a_sqrt_sigma, spacing=spacing)
    if len(ensembles) > 1:
        names = "; ".join(ensemble.name for ensemble in ensembles)
        raise InputError(f"these files are different ensembles, so use load_all: {names}")
    return ensembles[0]


def load_all(
    *paths: str | PathLike,
    discard: int = 0,
    correlated: bool = True,
    a_sqrt_sigma: Scales = None,
    spacing: Scales = None,
) -> list[Ensemble]:
    """The ensembles in some files, in their order. `discard` leaves out the first configurations of each file."""
    if not paths:
        raise InputError("give at least one results file")
    if not isinstance(discard, Integral) or discard < 0:
        raise InputError(f"discard is a number of configurations, not {discard!r}")
    given = [Results(Path(path).expanduser(), discard) for path in paths]
    files = [file for file in given if file.has_enough()]
    too_few = [too_few_message(file) for file in given if not file.has_enough()]
    if not files:
        raise InputError("; ".join(too_few))
    chains.link(files)
    named = identity.ensembles(files)
    for own in named.values():
        chains.refuse_repeats(own)
    scales = chosen_scales([own[0] for own in named.values()], spacing, a_sqrt_sigma)
    ensembles = [Ensemble(*item, correlated, scale) for item, scale in zip(named.items(), scales, strict=True)]
    chains.remember(files)
    ensembles[0].warnings += [f"{message}, so it is left out" for message in too_few]
    for ensemble in ensembles:
        for warning in ensemble.warnings:
            logging.getLogger("hpclat").warning(warning)
    return ensembles


def too_few_message(file: Results) -> str:
    after = f" after discarding {file.discard}" if file.discard else ""
    return f"{file.path} has {len(file.numbers())} finished configurations{after}, and errors need {FEWEST_SAMPLES}"
