"""From the entries of a run file, such as [1, 0, "m"], to the momenta that they stand for."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.settings.values import integer, lower_case
from hpclat.symmetry.momenta import fold

Momentum = tuple[int | str, ...]

MOVING = ("m", "-m")
WORDS = (*MOVING, "pi")


class Points(NamedTuple):
    """Where a correlator is measured."""

    momenta: NDArray[np.int64]  # (points, legs, d), folded; the legs are p, or p and q
    entry: NDArray[np.int64]  # (points,): the entry of the run file that each comes from
    labels: list[str]  # one for each entry


def parse(value: Any, shape: Sequence[int] | None) -> Momentum:
    """One momentum as typed, checked against the lattice if that is known."""
    try:
        if not isinstance(value, list | tuple):
            raise ValueError
        momentum = tuple(word if word in WORDS else integer(word) for word in map(lower_case, value))
    except ValueError:
        raise ValueError('must be a list of whole numbers, "pi", "m" or "-m", such as [1, 0, "m"]') from None
    if shape is not None:
        check_fits(momentum, shape)
    return momentum


def check_fits(momentum: Momentum, shape: Sequence[int]) -> None:
    if len(momentum) != len(shape):
        raise ValueError(f"has {len(momentum)} components, but the lattice {list(shape)} has {len(shape)} axes")
    for component, extent in zip(momentum, shape, strict=True):
        if isinstance(component, int) and abs(component) >= extent:
            raise ValueError(f"lies outside the lattice {list(shape)}: {component} is not within ±{extent - 1}")


def expand(legs: Sequence[Momentum], shape: Sequence[int]) -> NDArray[np.int64]:
    """The points of one entry, (points, legs, d). Every "m" moves together, as far as the shortest axis allows."""
    for leg in legs:
        check_fits(leg, shape)
    axes = [list(zip(leg, shape, strict=True)) for leg in legs]
    last = min((extent // 2 for leg in axes for component, extent in leg if component in MOVING), default=1)
    points = [[[substitute(*axis, m) for axis in leg] for leg in axes] for m in range(1, last + 1)]
    return fold(np.array(points, dtype=np.int64), shape)


def substitute(component: int | str, extent: int, m: int) -> int:
    return component if isinstance(component, int) else {"m": m, "-m": -m, "pi": extent // 2}[component]


def label(momentum: Momentum) -> str:
    return f"({', '.join(map(str, momentum))})"


def join(entries: Sequence[NDArray[np.int64]], labels: list[str]) -> Points:
    entry = np.repeat(np.arange(len(entries)), [len(points) for points in entries])
    return Points(np.concatenate(entries), entry, labels)
