"""Which files are of one Markov chain. They get one time axis and one name, by which pyerrors correlates them."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np

from hpclat.analysis.ensemble.results_file import Results, by_replica
from hpclat.errors import InputError
from hpclat.statistics.binning import usual_step
from hpclat.statistics.overlap import Retiming, Trail, retiming
from hpclat.statistics.replicas import Replica, differ


def link(files: Sequence[Results]) -> None:
    """Set each file's `replica` and `all_times`, and what only another file of its chain knows of its theory."""
    chains = list(separate(files))
    for chain in chains:
        refuse_contradictions(chain)
        share(chain)
        if any(file.theory.quenched for file in chain):
            for file in chain:
                file.theory = file.theory._replace(quenched=True)
    for chain, pool in zip(chains, pools(chains), strict=True):
        replica = Replica.of(pool, chain[0].chain, map(trail, chain), chain[0].beta)
        for file in chain:
            file.replica = replica
    for first, second in combinations(files, 2):
        refuse_same_seed(first, second)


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


def refuse_contradictions(chain: Sequence[Results]) -> None:
    for one, other in combinations(chain, 2):
        both = f"{one.path} and {other.path} are the same chain"
        if differ(one.beta, other.beta):
            raise InputError(f"{both}, but say β = {one.beta} and {other.beta}")
        if one.action and other.action and one.action != other.action:
            raise InputError(f"{both}, but name the actions {one.action} and {other.action}")


def share(files: Sequence[Results]) -> None:
    """Give files that belong together the β, action and label of the others, where those agree."""
    betas = [file.beta for file in files if file.theory.beta is not None]
    if any(differ(betas[0], each) for each in betas):
        return
    agreed: dict[str, Any] = {"beta": betas[0]} if betas else {}
    for key in ("action", "label"):
        if len(known := {getattr(file.theory, key) for file in files} - {None}) == 1:
            agreed[key] = known.pop()
    for file in files:
        file.theory = file.theory._replace(**agreed)


def same_beta(one: float, other: float) -> bool:
    return not math.isnan(one + other) and not differ(one, other)


def pools(chains: Sequence[Sequence[Results]]) -> list[str]:
    """The replicas of a pool share an autocorrelation function, so pyerrors wants each series spaced alike in all."""
    names = []
    for first, *_ in chains:
        coupling = first.chain if first.theory.beta is None else first.beta
        names.append(
            f"{first.group} {'x'.join(map(str, first.shape))} beta={coupling} step={usual_step(first.all_times)}"
        )
    found = list(names)
    for name in set(names):
        strides = {j: strides_of(chain) for j, chain in enumerate(chains) if names[j] == name}
        steps = sorted({step for each in strides.values() for _, step in each})
        if len(set(strides.values())) > 1 and any(longer % shorter for shorter, longer in pairwise(steps)):
            for j, each in strides.items():
                found[j] = " ".join([name, *(f"{series}={step}" for series, step in each)])
    return found


def strides_of(chain: Sequence[Results]) -> tuple[tuple[str, int], ...]:
    """The usual step of each series: in each file, and over the whole chain."""
    times: dict[str, list[np.ndarray]] = {}
    for file in chain:
        for name in (None, *file.measured):
            times.setdefault(name or "plaquette", []).append(file.times(name))
    series = {
        (name, usual_step(each)) for name, own in times.items() for each in (*own, np.unique(np.concatenate(own)))
    }
    return tuple(sorted(series))


def refuse_same_seed(first: Results, second: Results) -> None:
    runs = {(file.command, file.group, file.shape, file.beta, file.settings.get("seed")) for file in (first, second)}
    if len(runs) == 1 and first.command == "run" and first.replica != second.replica:
        raise InputError(
            f"{first.path} and {second.path} have the same seed, so they are not independent: give each replica its own"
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
