"""`--set section.key=value` and `--set key=value`."""

from typing import Any

from hpclat.settings.keys import Model, homes, recognise, respell, tables
from hpclat.settings.limits import TooLarge
from hpclat.settings.mistakes import advice, clipped
from hpclat.settings.text import as_toml, parse

PATHS = ("output", "chain.start", "keep.folder")

# Scripts name keys without their section, also from before another section had a key of that name.
PREFERRED = ("vertex.dressing",)  # to any other
# These give way to any other, such as a key of a script's own correlator.
LATER = (
    *("lattice.action", "lattice.order", "job.skip_bad", "vertex.source", "vertex.sources", "vertex.position"),
    *("ensemble", "fermion", "flow", "quark", "quark_gluon", "bilinears", "pion", "vertex_triangles"),
)
# These are meant if the run file has none of the sections in question.
USUAL = (
    *("solver.tolerance", "solver.max_iterations", "solver.block"),
    *("ghost.source", "ghost.sources", "ghost.position", "triangles.p2_max"),
)


def apply(override: str, table: dict[str, Any], model: Model, mistakes: list[str]) -> None:
    """Change one key of a respelt run file, or note why that cannot be done."""
    key, equals, text = (part.strip() for part in override.partition("="))
    try:
        if not (key and equals and text):
            raise ValueError("must be key=value or section.key=value")
        name = full_name(key, table, model)
        value = parse_path(text) if name in PATHS else parse_value(text)
    except ValueError as error:
        mistakes.append(f"--set {clipped(override)}: {error}")
        return
    section, _, key = name.rpartition(".")
    if not section:
        table |= respell({key: value}, model, mistakes)
    elif table.get(section) is None or isinstance(table[section], dict):  # else the validation refuses the section
        table[section] = (table.get(section) or {}) | respell({key: value}, tables(model)[section], mistakes)


def full_name(key: str, table: dict[str, Any], model: Model) -> str:
    given_section, dot, given_key = key.partition(".")
    if dot:
        if (section := recognise(given_section, tables(model))) is None:
            raise ValueError(f"unknown section. {advice([given_section], model)}")
        if (name := recognise(given_key, tables(model)[section].model_fields)) is None:
            raise ValueError(f"unknown key. {advice([section, given_key], model)}")
        return f"{section}.{name}"
    choices = homes(key, model)
    if (name := recognise(key, model.model_fields)) and not (choices and name in LATER):
        return name
    if not choices:
        raise ValueError(f"unknown key. {advice([key], model)}")
    choices = [choice for choice in choices if choice not in LATER] or choices
    present = [choice for choice in choices if table.get(choice.partition(".")[0]) is not None]
    choices = present or [choice for choice in choices if choice in USUAL] or choices
    choices = [choice for choice in choices if choice in PREFERRED] or choices
    if len(choices) > 1:
        raise ValueError(f"could be {' or '.join(choices)}: say which")
    return choices[0]


def parse_path(text: str) -> str:
    """As typed, unless it is in quotes: a file may be called 100."""
    value = parse_value(text) if text.startswith(("'", '"')) else text
    return value if isinstance(value, str) else text


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself."""
    try:
        (value,) = parse(as_toml(f"value = {text}")).values()
    except TooLarge:
        raise
    except ValueError:
        return text
    return value
