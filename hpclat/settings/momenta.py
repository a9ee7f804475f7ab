"""From the entries of a run file, such as [1, 0, "m"], to the momenta that they stand for."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.settings.limits import LONGEST_EXTENT
from hpclat.settings.values import integer, lower_case, number
from hpclat.symmetry.momenta import WHOLE, fold, rounded

Component = int | float | str
Momentum = tuple[Component, ...]

LINE = re.compile(r"(?P<sign>[+-]?) *(?:(?P<factor>[0-9./]{1,20}) *\*? *)?m *(?P<offset>[+-] *[0-9./]{1,20})?")


class Points(NamedTuple):
    """Where a correlator is measured."""

    momenta: NDArray[Any]  # (points, legs, d), folded; the legs are p, or p and q
    entry: NDArray[np.int64]  # (points,): the entry of the run file that each comes from
    labels: list[str]  # one for each entry


def parse(value: Any, shape: Sequence[int] | None, real: bool = False) -> Momentum:
    """One momentum as typed, checked against the lattice if that is known. A quark's may be `real`."""
    fits = type(value) in (list, tuple) and shape and len(value) == len(shape)
    if fits and all(type(n) is int and abs(n) < extent for n, extent in zip(value, shape or (), strict=True)):
        return tuple(value)  # nearly all of a long list
    try:
        if not isinstance(value, list | tuple):
            raise ValueError
        momentum = tuple(parse_component(each, real) for each in value)
    except (ValueError, ZeroDivisionError, OverflowError):
        raise ValueError(
            'must be a list of numbers, "pi", "m" or its multiples with an offset, such as [1, "m", "m", "2m-0.5"]'
            if real
            else 'must be a list of whole numbers, "pi", "m" or its multiples, such as [1, "m", "-2m"]'
        ) from None
    if shape is not None:
        check_fits(momentum, shape)
    return momentum


def parse_component(value: Any, real: bool) -> Component:
    """In the one spelling that labels and stored settings use."""
    as_number, word = real_number if real else integer, lower_case(value)
    if not isinstance(word, str):
        return as_number(value)
    if (line := LINE.fullmatch(word)) and (real or not line["offset"]):
        step = as_number(line["factor"] or 1) * (-1 if line["sign"] == "-" else 1)
        offset = as_number(line["offset"].replace(" ", "")) if line["offset"] else 0
        if not step:
            raise ValueError
        multiple = {"1": "m", "-1": "-m"}.get(decimal(step), f"{decimal(step)}m")
        return multiple + (decimal(offset, sign=True) if offset else "")
    return word if word == "pi" else as_number(word)


def real_number(value: Any) -> int | float:
    """An integer if it is whole. Text may be a fraction, such as "3/2"."""
    numerator, is_fraction, denominator = value.partition("/") if isinstance(value, str) else (value, "", "")
    found = number(numerator) / (number(denominator) if is_fraction else 1)
    if not abs(found) <= LONGEST_EXTENT:
        raise ValueError
    found = float(rounded(found))
    return found if found % 1 else int(found)


def decimal(value: float, sign: bool = False) -> str:
    return np.format_float_positional(value, trim="-", sign=sign)


def course(component: Component, extent: int) -> tuple[float, float]:
    """A component at m = 0, and how far it moves when m grows by one."""
    if not isinstance(component, str):
        return component, 0
    if component == "pi":
        return extent // 2, 0
    factor, _, offset = component.partition("m")
    step = {"": "1", "-": "-1"}.get(factor, factor)
    return (float(offset or 0), float(step)) if offset or "." in step else (0, int(step))


def check_fits(momentum: Momentum, shape: Sequence[int]) -> None:
    if len(momentum) != len(shape):
        raise ValueError(f"has {len(momentum)} components, but the lattice {list(shape)} has {len(shape)} axes")
    for component, extent in zip(momentum, shape, strict=True):
        origin, step = course(component, extent)
        if not step and abs(origin) >= extent:
            bound = f"±{extent - 1}" if isinstance(origin, int) else f"±{extent}"
            raise ValueError(f"lies outside the lattice {list(shape)}: {component} is not within {bound}")
        if step and abs(origin + step) > extent // 2:
            raise ValueError(
                f"has no points on the lattice {list(shape)}: {component} is beyond ±{extent // 2} at once"
            )


def expand(legs: Sequence[Momentum], shape: Sequence[int]) -> NDArray[Any]:
    """The points of one entry, (points, legs, d). They are integers if all that was typed is whole."""
    for leg in legs:
        check_fits(leg, shape)
    origins, steps = np.array([list(map(course, leg, shape)) for leg in legs]).transpose(2, 0, 1)
    m = np.arange(1, length(legs, shape) + 1).reshape(-1, 1, 1)
    return fold(origins + m * steps, shape)


def length(legs: Sequence[Momentum], shape: Sequence[int]) -> int:
    """One m = 1, 2, … serves all components, and goes on for as long as none passes the edge of the zone."""
    axes = ((extent, *course(each, extent)) for leg in legs for each, extent in zip(leg, shape, strict=False))
    reaches = (((extent if step > 0 else -extent) / 2 - origin) / step for extent, origin, step in axes if step)
    return min((int(reach + WHOLE) for reach in reaches), default=1)


def are_points(entries: Sequence[Any]) -> bool:
    """Whether all entries are plain numbers, as those of a long list are, and can be taken as one array."""
    return not any(type(component) is str for entry in entries for leg in entry for component in leg)


def label(momentum: Momentum) -> str:
    return f"({', '.join(map(str, momentum))})"


def join(entries: Sequence[NDArray[Any]], labels: list[str]) -> Points:
    entry = np.repeat(np.arange(len(entries)), [len(points) for points in entries])
    return Points(np.concatenate(entries), entry, labels)
