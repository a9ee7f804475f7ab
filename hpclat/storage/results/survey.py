"""Looking over a whole results file, finished or still being written, for `hpclat info`."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hpclat.errors import InputError, blaming
from hpclat.storage.configurations.plaquettes import doubts_about
from hpclat.storage.results import holes
from hpclat.storage.results.reading import ResultsReader, State
from hpclat.theory import Theory

MEND = "The rest can be analysed, and the command that made the file mends it"


def survey(path: Path) -> Iterator[tuple[str, object]]:
    """Read every completed row, and give labelled facts. Damage ends them with an error that names all of it."""
    file = ResultsReader(path)
    file.check_all()
    attributes, theory = file.attributes, Theory.from_attributes(file.attributes)
    if file.ledger is None:
        with blaming(path):
            require_whole(file)
    yield "kind", f"results of `hpclat {attributes['command']}`, version {json.loads(attributes['versions'])['hpclat']}"
    yield "group", theory.group
    yield "shape", list(theory.shape)
    yield "beta", theory.beta
    yield from ((name, attributes[name]) for name in ("action", "ensemble") if name in attributes)
    done = file.completed - int(file.having(State.MISSING).sum())
    state, skipped = (
        "finished" if done == file.planned else "unfinished",
        sum(file.states["plaquette"] == State.LEFT_OUT),
    )
    yield "configurations", f"{done} of {file.planned}: {state}" + f", but {skipped} left out" * bool(skipped)
    if file.roster.files is not None and len(names := file.roster.files[file.roster.files != b""]):
        yield "files", " … ".join(dict.fromkeys(name.decode(errors="replace") for name in names[[0, -1]]))
    if fixing := file.layout.attributes.get("gauge_fixing"):
        theta = file.column("gauge_fixing/theta")[file.sound("gauge_fixing")]
        yield "gauge fixing", fixing["method"] + (f", theta at most {theta.max():.2e}" if len(theta) else "")
    for name in file.sections:
        yield name, inventory(file, name)
    yield from remarks(file)
    if damage := holes.damage(file):
        yield "sound", "no"
        raise InputError(f"{path} is damaged: {'; '.join(damage)}. {MEND}")
    yield "sound", verdict(file)


def require_whole(file: ResultsReader) -> None:
    """What can be asked of a file without checksums, beside that its numbers are possible."""
    for name, section in json.loads(file.attributes["settings"]).items():
        measures = isinstance(section, dict) and name != "keep" and ("every" in section or name == "gauge_fixing")
        if measures and not file.series_of(name):
            raise InputError(f"its settings ask for /{name}, which it lacks")
    if np.any(np.diff(file.roster.numbers[: file.completed]) <= 0):
        raise InputError("it is damaged: the numbers in /configuration do not increase")


def inventory(file: ResultsReader, name: str) -> str:
    attributes, entry = file.sections[name], file.layout.constants.get(f"{name}/entry")
    points = math.prod(file.layout.series[file.series_of(name)[0]].shape) if entry is None else len(entry)
    values = {True: "orbit averages", False: "bare values", None: "values"}[attributes.get("average")]
    return f"{values}; points: {points}, rows: {len(file.sound(name))}, every: {attributes['every']}"


def remarks(file: ResultsReader) -> Iterator[tuple[str, str]]:
    for change in json.loads(file.attributes.get("changes", "[]")):
        yield "changed", "{key} from {was} to {now}, after {after} configurations".format(**change)
    for what, _ in holes.holes(file, State.MISSING):
        yield "missing", what
    for what, _ in holes.holes(file, State.LEFT_OUT):
        yield "left out", what
    for reason in [*holes.reasons(file).values(), *holes.skipped_files(file).values()]:
        yield "left out since", reason
    if found := holes.copies(file):
        yield "copies", holes.describe_copies(file, found)
    yield from (("warning", doubt) for doubt in plaquette_doubts(file))


def plaquette_doubts(file: ResultsReader) -> list[str]:
    """What is suspect in the plaquettes of foreign configurations. Without those by plane, the mean serves for each."""
    if file.attributes["command"] != "measure":
        return []
    theory = Theory.from_attributes(file.attributes)
    choices = [np.tile(file.column("plaquette")[:, None], math.comb(theory.dimensions, 2))]
    if "plane-plaquettes" in file.layout.series:
        choices.insert(0, file.column("plane-plaquettes"))
    for rows in choices:
        if len(known := rows[np.isfinite(rows).all(axis=1)]):
            return list(doubts_about(known, theory.group, theory.shape, theory.beta).values())
    return []


def verdict(file: ResultsReader) -> str:
    if file.ledger is None:
        return "cannot be checked: format version 1 has no checksums. Its completed rows are finite and in order"
    if unchecked := file.attributes.get("unchecked"):
        return (
            f"yes, by its checksums. But {unchecked} configurations were stored before it had any, "
            "and damage from that time cannot be checked"
        )
    return "yes (checked: the checksums of all rows, constants and attributes)"
