"""The momenta that `Ensemble.line` is given, in any of the forms that it takes."""

import re
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.settings.momenta import Momentum, expand, label, parse
from hpclat.symmetry.legs import MOMENTA

Typed = str | Sequence[Any] | NDArray[np.number]
MOST_POINTS = 500_000
NAMED = 3  # entries in the label of a list


def entries_in(*momenta: Typed | None) -> list[tuple[Any, ...]]:
    """The legs of each entry. A single p goes with each of several q, and the reverse."""
    legs = [leg for each in momenta if each is not None for leg in legs_in(each)]
    lengths = {len(leg) for leg in legs} - {1}
    if len(lengths) > 1:
        listed = " and ".join(f"{name} {len(leg)}" for name, leg in zip(MOMENTA, legs, strict=False))
        raise InputError(f"the lists of momenta differ in length, {listed}: give as many of each, or a single one")
    count = max(lengths, default=1)
    require_few(count)
    return list(zip(*(leg * count if len(leg) == 1 else leg for leg in legs), strict=True))


def legs_in(typed: Typed) -> list[list[Any]]:
    """For each leg, its list of momenta."""
    if isinstance(typed, str):
        return [[[word.strip() for word in leg.split(",")]] for leg in re.findall(r"\(([^()]*)\)", typed)]
    outer = plain(typed)
    is_list = isinstance(outer, list) and outer and isinstance(outer[0], list | tuple)
    return [[plain(each) for each in outer] if is_list else [outer]]


def plain(value: Any) -> Any:
    """A sequence as a list, whose items are no longer numpy's."""
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0:
        return value
    return [each.tolist() if isinstance(each, np.ndarray | np.generic) else each for each in value]


def points_of(entries: list[tuple[Any, ...]], shape: Sequence[int], real: bool) -> tuple[str, NDArray]:
    """A label, and the momenta as [point, leg, axis]. Those of quarks may be `real`."""
    labels, points, count = [], [], 0
    for entry in entries:
        try:
            legs = [parse(leg, shape, real) for leg in entry]
            points.append(expand(legs, shape))
        except ValueError as error:
            raise InputError(f"a momentum in {reprlib.repr(list(entry))} {error}") from None
        labels.append(entry_label(legs))
        require_few(count := count + len(points[-1]))
    more = f" and {len(labels) - NAMED} more" if len(labels) > NAMED else ""
    return "; ".join(labels[:NAMED]) + more, np.concatenate(points)


def entry_label(legs: Sequence[Momentum]) -> str:
    if len(legs) == 1:
        return label(legs[0])
    return ", ".join(f"{name} = {label(leg)}" for name, leg in zip(MOMENTA, legs, strict=False))


def require_few(count: int) -> None:
    if count > MOST_POINTS:
        raise InputError(f"a line takes at most {MOST_POINTS} momenta")
