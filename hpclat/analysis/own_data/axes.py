"""Checking the axes of a user's arrays, and turning spin and colour into the Dirac axis."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.analysis.own_data.phases import with_last
from hpclat.errors import InputError
from hpclat.statistics.binning import FEWEST_SAMPLES
from hpclat.statistics.timeline import LONGEST_SPAN, is_time_axis
from hpclat.symmetry.dirac import PRODUCTS, Gammas
from hpclat.symmetry.kinematics import Kinematics
from hpclat.symmetry.legs import Legs

SPINS = 4


def numeric(given: ArrayLike, name: str, kinds: str) -> NDArray:
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} must be one array, but its rows differ in length") from None
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must hold {'numbers' if 'c' in kinds else 'real numbers'}, not {array.dtype}")
    if not (finite := np.isfinite(array)).all():
        raise InputError(f"{name}{np.argwhere(~finite)[0].tolist()} is not finite")
    return array


def require_axes(name: str, shape: tuple[int, ...], axes: list[tuple[str, int | None]], hint: str = "") -> None:
    """Each axis has a meaning, and a length unless that is free."""
    wanted = f"{name} must be [{', '.join(meaning for meaning, _ in axes)}], and has the shape {shape}"
    for axis, (meaning, length) in enumerate(axes):
        if axis >= len(shape):
            raise InputError(f"{wanted}: axis {axis} ({meaning}) is missing{hint}")
        if length not in (None, shape[axis]):
            raise InputError(f"{wanted}: axis {axis} ({meaning}) has length {shape[axis]}, not {length}{hint}")
    if len(shape) > len(axes):
        raise InputError(f"{wanted}: axis {len(axes)} is one too many{hint}")


def checked_momenta(momenta: ArrayLike, legs: Legs, shape: tuple[int, ...]) -> NDArray:
    """As [point, leg, axis], not folded."""
    n = numeric(momenta, "momenta", "iuf")
    per_leg = [(f"leg: {', '.join(legs.momentum_names)}", legs.momenta)] if legs.momenta > 1 or n.ndim == 3 else []
    require_axes("momenta", n.shape, [("momentum", None), *per_leg, ("lattice axis", len(shape))])
    if not len(n):
        raise InputError("momenta is empty")
    n = n.reshape(len(n), legs.momenta, len(shape)).astype(float)
    halves = np.rint(2 * n)
    if (wrong := (np.abs(2 * n - halves) > 1e-5) | (np.abs(n) >= shape)).any():
        point = np.argwhere(wrong)[0, 0]
        raise InputError(
            f"momenta[{point}] is {n[point].squeeze().tolist()}, but momenta are the n in p = 2πn/N: integers, or "
            f"half-integers for antiperiodic quarks, with |n| < N on the lattice {list(shape)}"
        )
    n = halves / 2 + 0.0  # which turns −0 into 0
    if len(np.unique(n % 1, axis=0)) > 1:
        raise InputError("some momenta have half-integers along an axis where others have integers")

    zero_modes = ~(with_last(n)[:, legs.of_kind("ghost")] % shape).any(axis=2).all(axis=1)
    Kinematics(legs, shape, *n[np.argmax(zero_modes)])  # refuses those, and half-integers on other legs than quarks
    return n if (n % 1).any() else n.astype(np.int64)


def checked_tensors(data: ArrayLike, legs: Legs, points: int, d: int, gammas: Gammas | ArrayLike | None) -> NDArray:
    """As [configuration, point, *tensor]."""
    values, has_quarks, hint = numeric(data, "data", "iufc"), "quark" in legs.kinds, ""
    if gammas is not None and not has_quarks:
        raise InputError("gammas is for correlators with quark legs")
    axes: list[tuple[str, int | None]] = [("configuration", None), ("momentum", points)]
    for leg in legs.indexed:
        if legs.kinds[leg] == "gluon":
            axes.append((f"Lorentz index of leg {leg}", d))
        elif gammas is None:
            axes.append(("Dirac component", len(PRODUCTS)))
            hint = ". For 4×4 spin matrices, give your γ matrices as gammas"
        else:
            axes += [("spin", SPINS)] * 2
            hint = (
                ". Split an index of spin and colour, such as 12, with reshape"
                if legs.rank == 1
                else ". Contract any colour indices first"
            )
    if has_quarks and legs.rank == 1 and values.ndim == len(axes) + 2:
        values = colour_trace(values)
    require_axes("data", values.shape, axes, hint if values.shape[1:2] == (points,) else "")
    if len(values) < FEWEST_SAMPLES:
        raise InputError(f"axis 0 (configuration) of data has length {len(values)}, and errors need {FEWEST_SAMPLES}")
    if gammas is not None:
        place = axes.index(("spin", SPINS))
        matrices = np.moveaxis(values, (place, place + 1), (-2, -1))
        values = (gammas if isinstance(gammas, Gammas) else Gammas(gammas)).components(matrices, axis=place)
    return values.astype(np.result_type(float, values), copy=False)


def colour_trace(values: NDArray) -> NDArray:
    """Over N. The colour axes are the two that have not four entries, wherever they stand."""
    colours = [axis for axis in range(2, values.ndim) if values.shape[axis] not in (SPINS, len(PRODUCTS))]
    if len(colours) != 2 or values.shape[colours[0]] != values.shape[colours[1]]:
        raise InputError(
            f"data has the shape {values.shape}: axes 2 to {values.ndim - 1} must be those of spin and two equal "
            "ones of colour. With four colours, take the trace yourself"
        )
    return np.trace(values, axis1=colours[0], axis2=colours[1], dtype=complex) / values.shape[colours[0]]


def checked_numbers(numbers: ArrayLike | None, count: int) -> NDArray[np.int64]:
    if numbers is None:
        return np.arange(1, count + 1)
    times = numeric(numbers, "numbers", "iuf")
    require_axes("numbers", times.shape, [("configuration", count)])
    if (times % 1).any() or not is_time_axis(times.astype(np.int64)):
        raise InputError(f"numbers must be rising integers, which span at most {LONGEST_SPAN} if they are uneven")
    return times.astype(np.int64)
