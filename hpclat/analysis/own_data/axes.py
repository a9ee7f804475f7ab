"""Checking the axes of a user's arrays, and turning spin and colour into the Dirac axis."""

import reprlib
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.analysis.own_data.phases import with_last
from hpclat.correlators.quark import LEG_ROWS
from hpclat.errors import InputError
from hpclat.statistics.binning import FEWEST_SAMPLES
from hpclat.statistics.timeline import LONGEST_SPAN, is_time_axis
from hpclat.symmetry.dirac import PRODUCTS, Gammas
from hpclat.symmetry.kinematics import Kinematics
from hpclat.symmetry.legs import LEGS, Legs, name_of
from hpclat.symmetry.momenta import is_whole, rounded

SPINS = 4
ROUNDING = 1e-5  # of a momentum in single precision
TWIST_DECIMALS = 6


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
    is_half = np.abs(2 * n - np.rint(2 * n)) <= ROUNDING
    if (wrong := (~is_half & ("quark" not in legs.kinds)) | (np.abs(n) >= shape)).any():
        point = np.argwhere(wrong)[0, 0]
        raise InputError(
            f"momenta[{point}] is {n[point].squeeze().tolist()}, but momenta are the n in p = 2πn/N: integers, or "
            f"real numbers for quarks, with |n| < N on the lattice {list(shape)}"
        )
    halves = n * shape / np.pi
    if not is_half.all() and np.abs(halves - np.rint(halves)).max() <= ROUNDING * max(shape):
        raise InputError("momenta are the n in p = 2πn/N, and not p itself, which these multiples of π/N seem to be")
    n = rounded(np.where(is_half, np.rint(2 * n) / 2, n.round(TWIST_DECIMALS)))

    zero_modes = ~(with_last(n)[:, legs.of_kind("ghost")] % shape).any(axis=2).all(axis=1)
    others = legs.of_kind("gluon") + legs.of_kind("ghost")
    is_wrong = zero_modes | ~is_whole(with_last(n)[:, others]).all(axis=(1, 2))
    Kinematics(legs, shape, *n[np.argmax(is_wrong)])  # which says why
    return n if (n % 1).any() else n.astype(np.int64)


def checked_tensors(
    data: ArrayLike, legs: Legs, points: int, d: int, gammas: Gammas | ArrayLike | None, name: str = "data"
) -> NDArray:
    """As [configuration, point, *tensor]."""
    values, has_quarks, hint = numeric(data, name, "iufc"), "quark" in legs.kinds, ""
    if gammas is not None and not has_quarks:
        raise InputError("gammas is for correlators with quark legs")
    axes: list[tuple[str, int | None]] = [("configuration", None), ("momentum", points)]
    for leg in legs.indexed:
        if legs.kinds[leg] == "gluon":
            axes.append((f"Lorentz index of leg {leg}", d))
        elif legs.kinds[leg] != "quark":
            axes.append(("insertion", len(PRODUCTS)))
        elif gammas is None:
            axes.append(("Dirac component", len(PRODUCTS)))
            hint = ". For 4×4 spin matrices, give your γ matrices as gammas"
        else:
            axes += [("spin", SPINS)] * 2
            hint = (
                ". Contract any colour indices first"
                if "gluon" in legs.kinds
                else ". Split an index of spin and colour, such as 12, with reshape"
            )
    if has_quarks and "gluon" not in legs.kinds and values.ndim == len(axes) + 2:
        values = colour_trace(values)
    require_axes(name, values.shape, axes, hint if values.shape[1:2] == (points,) else "")
    if len(values) < FEWEST_SAMPLES:
        raise InputError(f"axis 0 (configuration) of {name} has length {len(values)}, and errors need {FEWEST_SAMPLES}")
    if gammas is not None:
        place = axes.index(("spin", SPINS))
        matrices = np.moveaxis(values, (place, place + 1), (-2, -1))
        values = (gammas if isinstance(gammas, Gammas) else Gammas(gammas)).components(matrices, axis=place)
    return values.astype(np.result_type(float, values), copy=False)


def checked_legs(
    legs: Legs, values: NDArray, gammas: Gammas | ArrayLike | None, propagators: Any, gluon: Any, csw: object
) -> dict[str, NDArray]:
    """The propagators that amputate a vertex with quarks, under the names that a results file has for them."""
    arguments = {"propagators": propagators, "gluon": gluon, "csw": csw}
    if not (given := [name for name, each in arguments.items() if each is not None]):
        return {}
    wanted = {LEGS["quark-gluon"]: list(arguments), LEGS["bilinear"]: ["propagators"]}.get(legs, [])
    if given != wanted:
        takes = f"takes {', '.join(wanted)}" if wanted else "takes none of them"
        raise InputError(f"{', '.join(given)} given, but for its amputation the {name_of(legs)} {takes}")
    if csw is not None and not (isinstance(csw, Real) and np.isfinite(float(csw))):
        raise InputError(f"csw is a number, not {reprlib.repr(csw)}")
    if not hasattr(propagators, "__len__") or len(propagators) != 2:
        raise InputError("propagators are the two arrays S(p) and S(−q)")
    found = {
        dataset: checked_tensors(each, LEGS["quark"], values.shape[1], 4, gammas, f"propagators[{j}]")
        for j, (dataset, each) in enumerate(zip(LEG_ROWS, propagators, strict=True))
    }
    if gluon is not None:
        found["gluon_k"] = checked_tensors(gluon, LEGS["gluon"], values.shape[1], 4, None, "gluon")
    if any(len(each) != len(values) for each in found.values()):
        raise InputError(f"the legs must be given on the same {len(values)} configurations as data")
    return found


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
