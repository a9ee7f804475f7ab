"""The keys that a run file may have, and how to recognise them in another spelling."""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import Any, get_args, get_origin

import numpy as np
from pydantic import BaseModel

Model = type[BaseModel]


def plain(key: object) -> str:
    """What is left of a key without its letter case, word breaks and American spelling."""
    return re.sub(r"[\s_-]", "", str(key).lower()).replace("ization", "isation").replace("center", "centre")


def recognise(key: object, known: Collection[str]) -> str | None:
    if isinstance(key, str) and key in known:
        return key
    wanted = plain(key)
    return next((name for name in known if plain(name) == wanted), None)


@cache
def tables(model: Model) -> dict[str, Model]:
    """The keys of a model that hold a table, or a list of tables."""
    return {
        name: inner
        for name, field in model.model_fields.items()
        for inner in (field.annotation, *get_args(field.annotation))
        if isinstance(inner, type) and issubclass(inner, BaseModel)
    }


def is_named(key: object, model: Model) -> bool:
    """Whether a key holds tables that the user names, as in [ensembles.coarse]."""
    return isinstance(key, str) and key in tables(model) and get_origin(model.model_fields[key].annotation) is dict


def undotted(named: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads [ensembles.beta6.0] as a table 0 within a table beta6."""
    for name, entry in named.items():
        parts = entry if isinstance(entry, Mapping) else {}
        inner = {part: each for part, each in parts.items() if isinstance(each, Mapping)}
        if len(inner) < len(parts) or not inner:
            yield f"{prefix}{name}", {key: parts[key] for key in parts if key not in inner} if inner else entry
        yield from undotted(inner, f"{prefix}{name}.")


def homes(key: object, model: Model) -> list[str]:
    """The full name of this key in each section that has it."""
    found = {section: recognise(key, inner.model_fields) for section, inner in tables(model).items()}
    return [f"{section}{'.NAME' * is_named(section, model)}.{name}" for section, name in found.items() if name]


def respell(value: Any, model: Model | None, mistakes: list[str], prefix: str = "") -> Any:
    """A copy in plain Python types, with each known key in its usual spelling. Notes keys that are given twice."""
    if type(value) in (int, str):  # nearly all of a long file
        return value
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [respell(entry, model, mistakes, prefix) for entry in value]
    if not isinstance(value, Mapping) or model is None:
        return value
    table, spellings = {}, dict[str, object]()
    for key, entry in value.items():
        name = recognise(key, model.model_fields) or str(key)
        if name in spellings:
            mistakes.append(f"{prefix}{name} is given twice, as {spellings[name]} and as {key}")
        spellings[name] = key
        inner = tables(model).get(name)
        if is_named(name, model) and isinstance(entry, Mapping):
            table[name] = {own: respell(each, inner, mistakes, f"{name}.{own}.") for own, each in undotted(entry)}
        else:
            table[name] = respell(entry, inner, mistakes, f"{prefix}{name}.")
    return table
