"""Which files are of one Markov chain. They get one time axis and one name, by which pyerrors correlates them."""

import logging
import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from hpclat.analysis.ensemble.results_file import Results, by_replica
from hpclat.errors import InputError
from hpclat.statistics.binning import usual_step
from hpclat.statistics.overlap import Retiming, Trail, retiming

REMEMBERED = 500  # files


class Loaded(NamedTuple):
    trail: Trail
    beta: float
    replica: str


# Observables outlive their ensembles, and must stay correlated with those of a file that is loaded later.
loaded: deque[Loaded] = deque(maxlen=REMEMBERED)


def link(files: Sequence[Results]) -> None:
    """Set each file's `replica` and `all_times`, and its β if only another file of its chain knows that."""
    chains = list(separate(files))
    for chain in chains:
        name(chain)
    for first, second in combinations(files, 2):
        refuse_same_seed(first, second)
    for chain in chains:
        follow_earlier(chain, taken={file.replica for file in files if file not in chain})


def remember(files: Sequence[Results]) -> None:
    loaded.extend(Loaded(trail(file), file.beta, file.replica) for file in files)


def trail(file: Results) -> Trail:
    lattice = file.group.name, file.shape
    return Trail(file.path, lattice, file.chain, file.numbers(), file.times(), file.health["plaquette"])


def separate(files: Sequence[Results]) -> Iterator[list[Results]]:
    """The chains, each on the time of its first file. Runs come first, since they count every update."""
    left = sorted(files, key=lambda file: file.command != "run")
    while left:
        chain = [left.pop(0)]
        for member in chain:  # which grows meanwhile
            for file in list(left):
                if (found := retiming(trail(file), trail(member))) is not None:
                    if not retime([file], found):
                        raise InputError(f"{member.path} and {file.path} number the same chain in ways that do not fit")
                    left.remove(file)
                    chain.append(file)
        yield chain


def retime(files: Sequence[Results], found: Retiming) -> bool:
    converted = [times for file in files if (times := found.read(file.all_times)) is not None]
    if len(converted) < len(files):
        return False
    for file, times in zip(files, converted, strict=True):
        file.all_times = times
    return True


def name(chain: Sequence[Results]) -> None:
    """Replicas whose names agree before the bar share an autocorrelation function, so they must be spaced alike."""
    first, knowing = chain[0], [file for file in chain if not math.isnan(file.beta)]
    for one, other in combinations(knowing, 2):
        if not same_beta(one.beta, other.beta):
            raise InputError(f"{one.path} and {other.path} are the same chain, but say β = {one.beta} and {other.beta}")
    beta = knowing[0].beta if knowing else math.nan
    coupling = beta if knowing else first.chain
    pool = f"{first.group} {'x'.join(map(str, first.shape))} beta={coupling} step={usual_step(first.all_times)}"
    for file in chain:
        file.beta, file.replica = beta, f"{pool}|{first.chain}"


def same_beta(one: float, other: float) -> bool:
    """Headers round it, at worst to single precision."""
    return math.isclose(one, other, rel_tol=1e-7)


def refuse_same_seed(first: Results, second: Results) -> None:
    runs = {(file.command, file.group, file.shape, file.beta, file.settings.get("seed")) for file in (first, second)}
    if len(runs) == 1 and first.command == "run" and first.replica != second.replica:
        raise InputError(
            f"{first.path} and {second.path} have the same seed, so they are not independent: give each replica its own"
        )


def follow_earlier(chain: Sequence[Results], taken: set[str]) -> None:
    """Take the name and the time of a file of this chain that was loaded before."""
    trails, beta, misfit = [trail(file) for file in chain], chain[0].beta, None
    for earlier in reversed(loaded):
        if earlier.replica in taken or not (math.isnan(beta + earlier.beta) or same_beta(beta, earlier.beta)):
            continue
        for ours in trails:
            try:
                found = retiming(ours, earlier.trail)
            except InputError:
                misfit = misfit or (ours.path, earlier.trail.path)
                continue
            if found is not None and retime(chain, found):
                for file in chain:
                    file.replica = earlier.replica
                return
    if misfit and misfit[0] != misfit[1]:
        logging.getLogger("hpclat").warning(
            "%s shares configurations with %s, which was loaded before, but they do not fit together as one series: "
            "errors of what combines the two will miss their correlation",
            *misfit,
        )


def refuse_repeats(files: Sequence[Results]) -> None:
    """A file that measured the same as another, on no other configuration, is a copy or was given twice."""
    for chain in by_replica(files).values():
        for first, second in permutations(chain, 2):
            if first.contents() == second.contents() and all(
                np.isin(second.times(correlator), first.times(correlator)).all()
                for correlator in (None, *second.measured)
            ):
                raise InputError(
                    f"{first.path} and {second.path} are the same chain, with {len(second.times())} configurations "
                    f"in common, and {second.path} adds nothing: leave it out"
                )


def overlap_warnings(files: Sequence[Results]) -> Iterator[str]:
    for first, second in combinations(files, 2):
        both, ours, theirs = f"{first.path} and {second.path}", first.times(), second.times()
        if first.replica == second.replica:
            if first.chain != second.chain and (shared := len(np.intersect1d(ours, theirs))):
                yield f"{both} have {shared} configurations in common, so they are one chain, and those count once"
        elif first.command == second.command == "measure" and interleave(first.numbers(), second.numbers()):
            yield (
                f"{both} count as independent replicas, but their configuration numbers interleave. If they are of one "
                "chain, the errors are too small: measure them into one file"
            )


def interleave(ours: np.ndarray, theirs: np.ndarray) -> bool:
    return ours.min() < theirs.max() and theirs.min() < ours.max() and not np.isin(ours, theirs).any()
