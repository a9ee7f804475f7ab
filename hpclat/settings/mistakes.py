"""Telling the user what is wrong with a run file, in its own terms."""

import difflib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from hpclat.errors import InputError
from hpclat.settings.keys import Model, homes, is_named, plain, recognise, tables

MOST_LISTED = 20
LONGEST_QUOTED = 200  # characters
COMPLAINTS = {
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
    "dict_type": "must be sections with names of their own, each in single brackets",
    "model_type": "must be a section, or a table in braces",
}


def refusal(mistakes: Sequence[str], source: str = "", unlisted: int = 0) -> InputError:
    if (count := len(mistakes) + unlisted) == 1:
        return InputError(f"{source}: {mistakes[0]}" if source else mistakes[0])
    lines = [f"{count} mistakes in {source or 'the settings'}:", *mistakes[:MOST_LISTED]]
    if count > MOST_LISTED:
        lines.append(f"and {count - MOST_LISTED} more")
    return InputError("\n  ".join(lines))


def clipped(text: str) -> str:
    return text if len(text) <= LONGEST_QUOTED else f"{text[:LONGEST_QUOTED]} ..."


def describe(detail: Mapping[str, Any], root: Model) -> str:
    """One of pydantic's errors, with the key and value as the user wrote them."""
    location = detail["loc"]
    key = clipped("".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)[1:])
    if detail["type"] == "missing":
        needs = f": give it a section [{key}], with its momenta" if key in tables(root) else ""
        return f"[{key}.NAME] is missing" if is_named(key, root) else f"{key} is missing{needs}"
    given = f"{key} = {clipped(shown(detail['input']))}"
    if detail["type"] == "model_type" and is_named(location[0], root):
        return f"{given}: must stand in a section with a name, [{location[0]}.NAME]"
    if detail["type"] == "extra_forbidden":
        subject = f"[{key}]: unknown section" if isinstance(detail["input"], Mapping) else f"{given}: unknown key"
        return f"{subject}. {advice(location, root)}"
    complaint = detail["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return f"{given}: {COMPLAINTS.get(detail['type'], complaint)}"


def shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {shown(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(shown, value[:LONGEST_QUOTED]))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def advice(location: Sequence[str | int], root: Model) -> str:
    """Where an unknown key belongs, or else the known one that is nearest to it."""
    *sections, key = (clipped(part) for part in location if isinstance(part, str))
    if places := homes(key, root):
        return "It belongs in " + " or ".join(f"[{place.rpartition('.')[0]}]" for place in places)
    if name := recognise(key, root.model_fields):
        return f"[{name}] is a section of its own" if name in tables(root) else "It belongs above the first section"
    model = root
    for section in sections[:1] if sections and is_named(sections[0], root) else sections:
        model = tables(model)[section]
    here = {plain(name): name for name in model.model_fields}
    elsewhere = {
        plain(name): " or ".join(homes(name, root)) for inner in tables(root).values() for name in inner.model_fields
    }
    for candidates in (here, elsewhere):
        if nearest := difflib.get_close_matches(plain(key), candidates, n=1):
            return f"Did you mean {candidates[nearest[0]]}?"
    return f"The known ones here are {', '.join(model.model_fields)}"
