"""From the entries of a run file, such as [1, 0, "m"], to the momenta that they stand for."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.settings.values import integer, lower_case
from hpclat.symmetry.momenta import fold

Momentum = tuple[int | str, ...]

MULTIPLE = re.compile(r"([+-]?) *(?:([1-9][0-9]{0,8}) *\*? *)?m")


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
        momentum = tuple(map(parse_component, value))
    except ValueError:
        raise ValueError(
            'must be a list of whole numbers, "pi", "m" or its multiples, such as [1, "m", "-2m"]'
        ) from None
    if shape is not None:
        check_fits(momentum, shape)
    return momentum


def parse_component(value: Any) -> int | str:
    """In the one spelling that labels and stored settings use."""
    if not isinstance(word := lower_case(value), str):
        return integer(value)
    if multiple := MULTIPLE.fullmatch(word):
        sign, factor = multiple.groups("1")
        return f"{sign.strip('+')}{'' if factor == '1' else factor}m"
    return word if word == "pi" else integer(word)


def slope(component: int | str) -> int:
    """How far a component moves when m grows by one."""
    if isinstance(component, int) or component == "pi":
        return 0
    return int({"m": 1, "-m": -1}.get(component) or component.removesuffix("m"))


def check_fits(momentum: Momentum, shape: Sequence[int]) -> None:
    if len(momentum) != len(shape):
        raise ValueError(f"has {len(momentum)} components, but the lattice {list(shape)} has {len(shape)} axes")
    for component, extent in zip(momentum, shape, strict=True):
        if isinstance(component, int) and abs(component) >= extent:
            raise ValueError(f"lies outside the lattice {list(shape)}: {component} is not within ±{extent - 1}")
        if abs(slope(component)) > extent // 2:
            raise ValueError(
                f"has no points on the lattice {list(shape)}: {component} is beyond ±{extent // 2} at once"
            )


def expand(legs: Sequence[Momentum], shape: Sequence[int]) -> NDArray[np.int64]:
    """The points of one entry, (points, legs, d)."""
    for leg in legs:
        check_fits(leg, shape)
    origins = np.array([list(map(origin, leg, shape)) for leg in legs], dtype=np.int64)
    slopes = np.array([list(map(slope, leg)) for leg in legs], dtype=np.int64)
    m = np.arange(1, length(legs, shape) + 1).reshape(-1, 1, 1)
    return fold(origins + m * slopes, shape)


def origin(component: int | str, extent: int) -> int:
    return component if isinstance(component, int) else extent // 2 if component == "pi" else 0


def length(legs: Sequence[Momentum], shape: Sequence[int]) -> int:
    """One m = 1, 2, … serves all components, and goes on for as long as none passes the edge of the zone."""
    axes = (axis for leg in legs for axis in zip(map(slope, leg), shape, strict=False))
    return min((extent // (2 * abs(step)) for step, extent in axes if step), default=1)


def label(momentum: Momentum) -> str:
    return f"({', '.join(map(str, momentum))})"


def join(entries: Sequence[NDArray[np.int64]], labels: list[str]) -> Points:
    entry = np.repeat(np.arange(len(entries)), [len(points) for points in entries])
    return Points(np.concatenate(entries), entry, labels)
