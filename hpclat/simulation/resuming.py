"""What a job finds in its output, and which settings may change when it carries on."""

from __future__ import annotations

import json
import logging
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.correlators.observable import Observable
from hpclat.correlators.scripts import declarations
from hpclat.errors import InputError, blaming
from hpclat.settings import Settings
from hpclat.settings.sections import Measuring
from hpclat.storage.results.layout import LEFT_OUT, LOOSEST, Roster
from hpclat.storage.results.reading import ResultsReader, State
from hpclat.storage.results.survey import require_whole
from hpclat.theory import Theory

# These say how hard an iteration tries, and change no stored number beyond its tolerance.
EFFORT = ("gauge_fixing.max_steps", "solver.max_iterations", "solver.block", "fermion.max_iterations", "fermion.block")
FREE = ("output", "chain.configurations", "job", "keep", *EFFORT)
# A job does no more with these than record them, so they can be given afterwards.
LABELS = ("lattice.beta", "lattice.action", "ensemble")
OF_THE_CHAIN = ("seed", "lattice", "chain")
TOGETHER = "and give both results files to `hpclat analyse`, which joins them into one ensemble"
RECIPES = {
    "run": f"To measure more on it, run the same seed, [lattice] and [chain] into another output, "
    f"or `hpclat measure` its kept configurations, {TOGETHER}",
    "measure": f"To measure more on these files, measure them again into another output, {TOGETHER}",
}

log = logging.getLogger(__name__)


class Stored(NamedTuple):
    """What every rank knows of an existing results file. The arrays are of its completed configurations."""

    chain: str
    theory: Theory
    roster: Roster
    completed: int
    plaquettes: NDArray[np.float64]  # NaN where there is a hole
    measured: NDArray[np.bool_]  # something has been measured on it
    skipped: NDArray[np.bool_]  # it was left out as a whole
    wanting: NDArray[np.bool_]  # measuring it again would fill a hole

    @classmethod
    def of(cls, file: ResultsReader, settings: Settings) -> Stored:
        """What did not converge is tried again only under other limits, since it would fail in the same way."""
        restored = list(file.roster.series())  # these need no measuring
        other_limits = any(key in (*EFFORT, *LOOSEST) for key in changed(file, settings))
        unsettled = [State.MISSING, State.DAMAGED, *[State.LEFT_OUT] * other_limits]
        return cls(
            file.attributes["chain"],
            Theory.from_attributes(file.attributes),
            file.roster,
            file.completed,
            file.column("plaquette"),
            measured=file.having(State.SOUND, State.DAMAGED, but_for=[*restored, LEFT_OUT]),
            skipped=file.states["plaquette"] == State.LEFT_OUT,
            wanting=file.having(*unsettled, but_for=restored),
        )


def require_complete(file: ResultsReader) -> None:
    """Only a file without checksums can get this far if it is not."""
    with blaming(file.path):
        if lacking := {"command", "chain", "shape"} - file.attributes.keys():
            raise InputError(f"it lacks the attribute `{min(lacking)}`: it is damaged or was edited")
        if file.ledger is None:
            require_whole(file)


def changed(file: ResultsReader, settings: Settings) -> dict[str, tuple[Any, Any]]:
    """The keys that differ from those of the last job, each with its value then and now."""
    table, now = json.loads(file.attributes["settings"]), settings.model_dump(mode="json")
    added = {name: now[name] for name, section in settings if isinstance(section, Measuring) and name not in table}
    try:  # through the model, so that a key which a later release adds takes its default
        before = type(settings).model_validate(table | added).model_dump(mode="json") | dict.fromkeys(added)
    except ValueError:
        raise InputError(f"output = {file.path} has settings that this hpclat does not know: upgrade hpclat") from None
    unused = () if file.attributes["command"] == "run" else ("chain",)
    return {key: (then, value) for key, then, value in differences(before, now) if not under(key, unused)}


def require_same_physics(file: ResultsReader, command: str, settings: Settings) -> None:
    path = file.path
    if file.attributes["command"] != command:
        raise InputError(f"output = {path} was made by `hpclat {file.attributes['command']}`: choose another output")
    if scripts := sorted(name for name in file.sections if name not in type(settings).model_fields):
        raise InputError(
            f"{path} also holds {' and '.join(scripts)}: carry it on with the script that gave that as `correlators`, "
            "or choose another output"
        )
    refused = {
        key: f"{key} is now {shown(now)}, but was {shown(then)}"
        + (f", and may be loosened to {LOOSEST[key]:g} at most" if key in LOOSEST else "")
        for key, (then, now) in changed(file, settings).items()
        if not is_harmless(key, then, now) and (file.completed or under(key, OF_THE_CHAIN))
    }
    if len(refused) > 1:
        refused.pop("gauge_fixing", None)  # it comes and goes with the correlators
    if refused:
        of_the_ensemble = any(under(key, OF_THE_CHAIN) or key.startswith("gauge_fixing.") for key in refused)
        raise InputError(
            f"{path} holds a run with other settings: {'; '.join(refused.values())}. "
            f"Restore them, or choose another output{'' if of_the_ensemble else f'. {RECIPES[command]}'}"
        )


def is_harmless(key: str, then: Any, now: Any) -> bool:
    if key in LOOSEST:  # of these only e6 can be unset, and it then adds nothing to what θ demands
        return then is None or now is None or now <= max(then, LOOSEST[key])
    if key == "fermion":  # it can come or go alone only if nothing uses it, unless it is a script's correlator
        return "every" not in (then or now)
    return under(key, FREE) or is_new_label(key, then, now)


def is_new_label(key: str, then: Any, now: Any) -> bool:
    return key in LABELS and then is None and not isinstance(now, dict)  # a script may own the name `ensemble`


def given_late(file: ResultsReader, settings: Settings) -> bool:
    return any(is_new_label(key, *values) for key, values in changed(file, settings).items())


def warn_of_late_labels(file: ResultsReader, settings: Settings) -> None:
    """One that was meant for another output would else change this file's identity unseen."""
    for key, (then, now) in changed(file, settings).items():
        if is_new_label(key, then, now):
            log.warning(f"{file.path} had no {key}, and records {shown(now)} from now on, for all its configurations")


def history(file: ResultsReader, settings: Settings) -> dict[str, Any]:
    """The root attributes that tell what earlier jobs did otherwise."""
    changes = json.loads(file.attributes.get("changes", "[]"))
    changes += [
        {"key": key, "was": then, "now": now, "after": file.completed}
        for key, (then, now) in changed(file, settings).items()
        if key in LOOSEST and file.completed
    ]
    unchecked = file.completed if file.ledger is None else file.attributes.get("unchecked", 0)
    return {"changes": changes, "unchecked": unchecked}


def require_same_legs(file: ResultsReader, observables: Mapping[str, Observable]) -> None:
    for name, each in observables.items():
        legs = file.sections.get(name, {}).get("legs")
        if file.completed and legs not in (None, each.attributes().get("legs")):
            raise InputError(
                f"{file.path} holds {name} with other legs, {legs}: restore them, or choose another output"
            )
        if (
            file.completed
            and name in file.sections
            and declarations(file.sections[name]) != declarations(each.attributes())
        ):
            raise InputError(f"{file.path} holds {name} with other Needs or another Dressing: choose another output")


def warn_of_other_code(file: ResultsReader, observables: Mapping[str, Observable]) -> None:
    """It cannot be refused, since a mistake in the code may be what stopped the run."""
    for name, each in observables.items():
        if name in file.states and (kept := len(file.sound(name))) and file.sections[name].get("code", "") != each.code:
            log.warning(
                f"the code of {name} has changed, and {file.path} keeps the {kept} values that "
                "the earlier code gave. If those were wrong, choose another output"
            )


def differences(then: Any, now: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    if isinstance(then, dict) and isinstance(now, dict):
        for name in now:
            yield from differences(then[name], now[name], f"{key}.{name}" if key else name)
    elif then != now:
        yield key, then, now


def under(key: str, parents: tuple[str, ...]) -> bool:
    return any(f"{key}.".startswith(f"{parent}.") for parent in parents)


def shown(value: Any) -> str:
    return "not set" if value is None else "set" if isinstance(value, dict) else json.dumps(value)
