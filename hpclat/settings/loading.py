"""Settings from a run file or a dictionary, and the `--set` options."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hpclat.settings.keys import respell
from hpclat.settings.limits import MOST_ENTRIES
from hpclat.settings.mistakes import refusal
from hpclat.settings.overrides import apply
from hpclat.settings.run_file import Settings, validated
from hpclat.settings.text import read


def load(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Sequence[str], model: type[Settings]
) -> Settings:
    """Read a run file, or a mapping with the same content, and apply overrides such as "lattice.beta=5".

    Raises one InputError that lists every mistake.
    """
    given, name = (source, "") if isinstance(source, Mapping) else (read(Path(source)), os.fspath(source))
    mistakes: list[str] = []
    table = respell(given, model, mistakes)
    if isinstance(overrides, Mapping) and overrides:
        raise refusal(['overrides are a list of texts, such as ["lattice.beta=5"], not a dictionary'])
    for override in [overrides] if isinstance(overrides, str) else overrides:
        apply(override, table, model, mistakes)
    name = f"{name} with --set" if name and overrides else name
    if (count := count_entries(table)) > MOST_ENTRIES:  # before the validation, which takes kilobytes for each mistake
        raise refusal([f'{count} momenta or pairs are listed, but the limit is {MOST_ENTRIES}: use "m" or "all"'], name)
    return validated(table, model, mistakes, name)


def count_entries(table: dict[str, Any]) -> int:
    sections = (section for name, section in table.items() if isinstance(section, dict) and name != "lattice")
    return sum(len(value) for section in sections for value in section.values() if isinstance(value, list))
