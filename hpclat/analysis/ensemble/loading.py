"""From results files to ensembles."""

import logging
from collections.abc import Sequence
from numbers import Integral
from os import PathLike
from pathlib import Path

from hpclat.analysis.ensemble import chains, identity
from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.ensemble.results_file import Results
from hpclat.analysis.ensemble.scale_choice import Scales, chosen_scales
from hpclat.correlators.scripts import Own
from hpclat.errors import InputError
from hpclat.statistics.binning import FEWEST_SAMPLES


def load(
    *paths: str | PathLike,
    discard: int = 0,
    correlated: bool = True,
    a_sqrt_sigma: Scales = None,
    spacing: Scales = None,
    action: str | None = None,
    merge: bool = False,
    correlators: Sequence[Own] = (),
    name: str | None = None,
) -> Ensemble:
    """Load one ensemble: from one file, or from several that are its replicas or measured more on the same chain.

    `name` stands for it in figures and messages. The other arguments are those of `load_all`.
    Files that are different ensembles are refused.
    """
    found, left_out = identified(paths, discard, action, merge, correlators)
    if len(found) > 1:
        reasons = "".join(f". {warning}" for each in found for warning in each.warnings)
        names = "; ".join(each.name for each in found)
        raise InputError(
            f"these files are different ensembles: {names}{reasons}. Give each a section of its own in an analysis "
            "file, or use load_all in Python"
        )
    found[0].name = found[0].name if name is None else str(name)
    return built(found, left_out, correlated, spacing, a_sqrt_sigma)[0]


def load_all(
    *paths: str | PathLike,
    discard: int = 0,
    correlated: bool = True,
    a_sqrt_sigma: Scales = None,
    spacing: Scales = None,
    action: str | None = None,
    merge: bool = False,
    correlators: Sequence[Own] = (),
) -> list[Ensemble]:
    """Load the results files `paths`, and return the ensembles that they hold, in their order.

    `discard` is the number of configurations to leave out at the start of each file.
    With `correlated=False` the errors of a tensor's components are propagated as if they were independent.
    `spacing` sets the scale, as "0.093(1)fm" or "sqrt_t0:0.1447(6)fm", and `a_sqrt_sigma` does so by the string
    tension. Either may be a dictionary by β.
    `action` is the gauge action of files that record none: "wilson", "symanzik", "iwasaki" or "dbw2".
    With `merge=True` foreign files are one ensemble even if their plaquettes disagree, or if they have no β.
    `correlators` are a script's classes, if the quantities that they declare are wanted.
    """
    return built(*identified(paths, discard, action, merge, correlators), correlated, spacing, a_sqrt_sigma)


def identified(
    paths: Sequence[str | PathLike], discard: int, action: str | None, merge: bool, correlators: Sequence[Own]
) -> tuple[list[identity.Identity], list[str]]:
    """The files of each ensemble, and why any are left out."""
    if not paths:
        raise InputError("give at least one results file")
    if not isinstance(discard, Integral) or discard < 0:
        raise InputError(f"discard is a number of configurations, not {discard!r}")
    given = [Results(Path(path).expanduser(), discard) for path in paths]
    for own in correlators if isinstance(correlators, Sequence) else [correlators]:
        for measured in (each for file in given for each in file.measured.values()):
            measured.learn_from(own)
    files = [file for file in given if file.has_enough()]
    too_few = [too_few_message(file) for file in given if not file.has_enough()]
    if not files:
        raise InputError("; ".join(too_few))
    if action is not None:
        identity.name_action(files, action)
    chains.link(files)
    found = identity.ensembles(files, merge)
    for each in found:
        chains.refuse_repeats(each.files)
    return found, too_few


def built(
    found: Sequence[identity.Identity], left_out: list[str], correlated: bool, spacing: Scales, a_sqrt_sigma: Scales
) -> list[Ensemble]:
    scales = chosen_scales([each.files[0] for each in found], spacing, a_sqrt_sigma)
    ensembles = [Ensemble(each, correlated, scale) for each, scale in zip(found, scales, strict=True)]
    ensembles[0].warnings += [f"{message}, so it is left out" for message in left_out]
    for warning in dict.fromkeys(warning for ensemble in ensembles for warning in ensemble.warnings):
        logging.getLogger("hpclat").warning(warning)
    return ensembles


def too_few_message(file: Results) -> str:
    after = f" after discarding {file.discard}" if file.discard else ""
    count = f"{file.path} has {len(file.numbers())} finished configurations{after}, and errors need {FEWEST_SAMPLES}"
    return ". ".join([*file.remarks(), count])
