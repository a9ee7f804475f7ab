"""What a results file lacks or holds twice, in words that name the configurations."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hpclat.storage.results.layout import LEFT_OUT, Places
from hpclat.storage.results.reading import ResultsReader, State, runs

# Rounding the links to 32 bits moves a mean of loops over the lattice by a tenth of this over √V, or less.
ROUNDING = 2e-7
MOST_PAIRS = 5  # that a message names


def named(numbers: NDArray[np.int64], places: Places) -> str:
    """Such as "configurations 10 to 40, 70 and 80", where a range has all that lie between."""
    words: list[str] = []
    for run in (numbers[run] for run in runs(places)):
        words += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run)
    return f"configuration{'s' * (len(places) > 1)} {listed(words)}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def holes(file: ResultsReader, state: State) -> Iterator[tuple[str, Places]]:
    """Each set of configurations on which some parts are in this state, with words for the parts and the set."""
    parts = defaultdict(list)
    for part, states in file.states.items():
        if len(places := np.flatnonzero(states == state)) and (part != LEFT_OUT or state == State.DAMAGED):
            parts[places.tobytes()].append(f"/{part}")
    for key, names in parts.items():
        places = np.frombuffer(key, np.intp)
        yield f"{listed(names)} on {named(file.roster.numbers, places)}", places


def damage(file: ResultsReader) -> list[str]:
    """All that reading has shown so far."""
    test = "impossible numbers" if file.ledger is None else "wrong checksums"
    return file.faults + [f"{test} in {what}" for what, _ in holes(file, State.DAMAGED)]


def reasons(file: ResultsReader) -> dict[int, str]:
    """Why something was left out, by the configuration's place."""
    if LEFT_OUT not in file.states:
        return {}
    return {place: text.decode(errors="ignore") for place, text in enumerate(file.column(LEFT_OUT)) if text}


def skipped_files(file: ResultsReader) -> dict[str, str]:
    """The bad files whose names gave them no place among the configurations, each with its fault."""
    return json.loads(file.attributes.get("skipped_files", "{}"))


def gaps(file: ResultsReader) -> Iterator[str]:
    """What is missing or was left out."""
    for what, _ in holes(file, State.MISSING):
        yield f"still to be measured: {what}"
    why = reasons(file)
    for what, places in holes(file, State.LEFT_OUT):
        first = why.get(int(places[0]), "its reason is damaged")
        yield f"left out: {what} ({'the first: ' * (len(places) > 1)}{first})"
    if skipped := skipped_files(file):
        yield f"left out: {listed(list(skipped))}, which could not be read"


def same_plaquette(one: float, other: float, shape: Sequence[int]) -> bool:
    """Whether two configurations may be one, in other formats, precisions or gauges."""
    return abs(one - other) <= ROUNDING / math.sqrt(math.prod(shape))


def copies(file: ResultsReader) -> dict[int, int]:
    """The places of the configurations that `measure` was given again, each with the place of its first appearance.

    The plaquette and the modulus of the Polyakov loop tell, which neither the gauge nor the centre changes. Where an
    early release stored no loop, only equal files are found.
    """
    if file.attributes["command"] != "measure":
        return {}
    shape, plaquettes, contents = file.attributes["shape"], file.column("plaquette"), file.roster.fingerprints
    loops = np.abs(file.column("polyakov")) if "polyakov" in file.states else np.full(file.completed, np.nan)
    if contents is None and np.isnan(loops).all():
        return {}
    window = ROUNDING / math.sqrt(math.prod(shape))
    order = np.argsort(plaquettes, kind="stable")[: np.isfinite(plaquettes).sum()]
    ascending = plaquettes[order]
    first, last = (
        np.searchsorted(ascending, ascending - window),
        np.searchsorted(ascending, ascending + window, "right"),
    )
    found = {}
    for index in np.flatnonzero(last - first > 1):
        place, near = order[index], order[first[index] : last[index]]
        same = np.abs(loops[near] - loops[place]) <= window * shape[-1]
        if contents is not None:
            same |= contents[near] == contents[place]
        if (original := near[same].min(initial=place)) < place:
            found[int(place)] = int(original)
    return dict(sorted(found.items()))


def describe_copies(file: ResultsReader, found: dict[int, int]) -> str:
    def name(place: int) -> str:
        path = b"" if file.roster.files is None else file.roster.files[place]
        return path.decode(errors="replace") or f"number {file.roster.numbers[place]}"

    pairs = [f"{name(copy)} is {name(original)}" for copy, original in list(found.items())[:MOST_PAIRS]]
    more = ", …" * (len(found) > MOST_PAIRS)
    verb = "are copies of others" if len(found) > 1 else "is a copy of another"
    return f"{named(file.roster.numbers, np.array(list(found)))} {verb} ({', '.join(pairs)}{more})"
