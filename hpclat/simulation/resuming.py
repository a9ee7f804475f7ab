"""Which settings may change when a run carries on."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hpclat.errors import InputError
from hpclat.settings import Settings
from hpclat.storage.results.reading import Stored

# None of these changes a stored number.
FREE = ("output", "chain.configurations", "gauge_fixing.max_steps", "solver.max_iterations", "job", "keep")
OF_THE_CHAIN = ("seed", "lattice", "chain")


def require_same_physics(path: Path, stored: Stored, command: str, settings: Settings) -> None:
    if stored.command != command:
        raise InputError(f"output = {path} was made by `hpclat {stored.command}`: choose another output")
    try:  # through the model, so that a key which a later release adds takes its default
        before = Settings.model_validate_json(stored.settings).model_dump(mode="json")
    except ValueError:
        raise InputError(f"output = {path} has settings that this hpclat does not know: upgrade hpclat") from None
    unused: tuple[str, ...] = () if command == "run" else ("chain",)
    if gains_beta(stored, settings):
        unused += ("lattice.beta",)
    changes = [
        f"{key} is now {shown(now)}, but was {shown(then)}"
        for key, then, now in differences(before, settings.model_dump(mode="json"))
        if not under(key, (*FREE, *unused)) and (stored.completed or under(key, OF_THE_CHAIN))
    ]
    if changes:
        raise InputError(
            f"{path} holds a run with other settings: {'; '.join(changes)}. Restore them, or choose another output"
        )


def gains_beta(stored: Stored, settings: Settings) -> bool:
    """`measure` does no more with β than record it, so it can be given afterwards."""
    return json.loads(stored.settings)["lattice"]["beta"] is None and settings.lattice.beta is not None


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
