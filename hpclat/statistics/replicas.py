"""Keeping observables of one Markov chain correlated, though they were loaded apart and under different names.

Each replica's name carries what is needed to recognise its configurations, and observables are compared when they
meet. So nothing is remembered between loads, and no result depends on what was loaded before.
"""

import copy
import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, wraps
from itertools import permutations, product
from typing import Any

import numpy as np
from pyerrors import Obs

from hpclat.errors import InputError
from hpclat.statistics.overlap import Retiming, Trail, retiming


class Replica(str):
    """A name for pyerrors, "pool|chain". The replicas of a pool share their autocorrelation function."""

    trails: tuple[Trail, ...] = ()
    coupling = math.nan  # chains that differ in it are not compared

    @classmethod
    def of(cls, pool: str, chain: str, trails: Iterable[Trail], coupling: float) -> "Replica":
        replica = cls(f"{pool}|{chain}")
        replica.trails, replica.coupling = tuple(trails), coupling
        return replica


class Recognising(Obs):
    """An observable whose own arithmetic recognises a common chain, as that of its results does."""

    __slots__ = ()


def recognising(value: Any) -> Any:
    if type(value) is Obs:
        value.__class__ = Recognising
    return value


def on_chains(method: Callable[..., Any]) -> Callable[..., Any]:
    return wraps(method)(lambda *operands: recognising(method(*on_common_chains(operands))))


OPERATORS = "add radd sub rsub mul rmul truediv rtruediv pow rpow neg abs"
FUNCTIONS = "sqrt log exp sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh"
for method_name in [*(f"__{each}__" for each in OPERATORS.split()), *FUNCTIONS.split()]:
    setattr(Recognising, method_name, on_chains(getattr(Obs, method_name)))


def pool_of(name: str) -> str:
    return name.partition("|")[0]


def on_common_chains(operands: Sequence[Obs | float]) -> list[Obs | float]:
    """The operands, with one name and one time axis for each chain: the finest that any of them has."""
    found = list(operands)
    held = {frozenset(operand.idl) for operand in found if isinstance(operand, Obs)} - {frozenset()}
    if len(held) < 2:
        return found
    replicas = sorted(name for name in frozenset.union(*held) if isinstance(name, Replica))
    for ours, theirs in permutations(replicas, 2):
        if any(ours in names and theirs in names for names in held) or differ(ours.coupling, theirs.coupling):
            continue
        if (link := meeting(ours.trails, theirs.trails)) and (link.rate > 1 or (link.rate == 1 and ours > theirs)):
            found = [moved(each, ours, theirs, link) if ours in getattr(each, "idl", ()) else each for each in found]
            held = {frozenset(getattr(operand, "idl", ())) for operand in found}
    return found


def differ(one: float, other: float) -> bool:
    """Headers round a coupling, at worst to single precision. One that is not known differs from none."""
    return abs(one - other) > 1e-7 * max(abs(one), abs(other))


@lru_cache(maxsize=1024)
def meeting(ours: tuple[Trail, ...], theirs: tuple[Trail, ...]) -> Retiming | None:
    """From our time to theirs, if both are one chain."""
    misfits = []
    for one, other in product(ours, theirs):
        try:
            found = retiming(one, other)
        except InputError:
            misfits.append((one, other))
            continue
        if found and all(found.read(each.times) is not None for each in ours):
            return found
    # Both directions are tried, and only the one from the coarser time to the finer needs to fit.
    for one, other in misfits[:1]:
        if one.path < other.path and not fits(other, one):
            logging.getLogger("hpclat").warning(
                f"{one.path} and {other.path} share configurations, but do not fit together as one series: errors of "
                "what combines the two miss their correlation"
            )
    return None


def fits(ours: Trail, theirs: Trail) -> bool:
    try:
        return retiming(ours, theirs) is not None
    except InputError:
        return False


def moved(observable: Obs, old: str, new: str, link: Retiming) -> Obs:
    """The same observable, with one replica under another name and on another time axis."""
    times = link.read(np.asarray(observable.idl[old]))
    if times is None or new in observable.idl:
        return observable
    names = {name: new if name == old else name for name in observable.idl}
    result = copy.copy(observable)
    result.names = sorted(names.values()) + observable.cov_names
    result.shape, result.r_values, result.idl = (
        {names[name]: value for name, value in each.items()}
        for each in (observable.shape, observable.r_values, observable.idl)
    )
    step = int(times[1] - times[0])
    result.idl[new] = range(times[0], times[-1] + step, step) if (np.diff(times) == step).all() else times.tolist()
    # pyerrors divides a replica's fluctuations by the size of its whole pool.
    before, after = pool_sizes(observable), pool_sizes(result)
    result.deltas = {
        names[name]: deltas * (after[pool_of(names[name])] / before[pool_of(name)])
        for name, deltas in observable.deltas.items()
    }
    return result


def pool_sizes(observable: Obs) -> Counter[str]:
    sizes: Counter[str] = Counter()
    for name, size in observable.shape.items():
        sizes[pool_of(name)] += size
    return sizes
