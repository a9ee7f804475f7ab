"""A lattice spacing, in GeV⁻¹, and how the user gives one: a number, text such as "0.093(1) fm", or an observable."""

import math
import re
import reprlib
from collections.abc import Callable
from numbers import Real
from typing import Literal, NamedTuple, TypeAlias

from pyerrors import Obs, cov_Obs

from hpclat.correlators import BUILT_IN
from hpclat.errors import InputError, Undefined
from hpclat.statistics.gamma_method import with_error

HBAR_C = 0.1973269804  # GeV fm
SQRT_SIGMA = 0.44  # GeV
R0 = 0.5  # fm
FROM_STRING_TENSION = f"for √σ = {SQRT_SIGMA} GeV"


class Scale(NamedTuple):
    spacing: Obs | Undefined  # in GeV⁻¹
    origin: str  # of the value, or the reason that there is none
    warning: str = ""


def no_scale(reason: str) -> Scale:
    advice = f"{reason}, so the scale must be given, as with --spacing '0.093(1)fm' or --a-sqrt-sigma '0.369(3)'"
    return Scale(Undefined(advice), advice)


Given: TypeAlias = float | str | Obs


class Reference(NamedTuple):
    """A length that an ensemble measures for itself, such as √t0, with the physical value that the user gives it."""

    name: str
    length: Obs  # in GeV⁻¹
    text: str  # as it was given


Choice = Scale | Reference | Literal["wilson"]

LONGEST_TEXT = 100
SMALLEST, LARGEST = 1e-9, 1e9  # in any unit
DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
EXPONENT = r"(?:e[+-]?[0-9]{1,2})?"
QUANTITY = re.compile(
    rf"(?P<value>[+-]?{DECIMAL})\s*(?:\((?P<digits>{DECIMAL})\))?(?P<exponent>{EXPONENT})\s*"
    rf"(?:(?:±|\+/?-)\s*(?P<error>{DECIMAL}{EXPONENT}))?\s*(?P<unit>.*)"
)
# An energy is the inverse of the spacing.
UNITS: dict[str, Callable[[Obs], Obs]] = {
    "fm": lambda a: a / HBAR_C,
    "gev": lambda inverse: 1 / inverse,
    "mev": lambda inverse: 1000 / inverse,
    **dict.fromkeys(("gev^-1", "gev-1", "gev⁻¹", "/gev"), lambda a: a),
}


def from_spacing(given: Given, label: str) -> Choice:
    """`label` keeps apart the errors of equal numbers that are given for different couplings."""
    if isinstance(given, str) and given.strip().lower() == "wilson":
        return "wilson"
    if isinstance(given, str) and ":" in given:
        return from_reference(*(each.strip() for each in given.split(":", 1)))
    value, unit = (given, "/gev") if isinstance(given, Obs) else quantity(given, f"given spacing {label}")
    if value is None or unit not in UNITS:
        raise InputError(
            f"the spacing is a number with its unit, such as '0.093(1)fm' or '2.12GeV'; a measured length with its "
            f"value, such as 'sqrt_t0:0.1447(6)fm'; or 'wilson'. It is not {reprlib.repr(given)}"
        )
    return Scale(UNITS[unit](checked("the spacing", value)) * 1, "as given")


def from_reference(name: str, text: str) -> Reference:
    """The physical value is one number for all ensembles, so its error is common to them."""
    known = measurable_lengths()
    if (name := name.lower()) not in known:
        raise InputError(f"the spacing cannot be set by {reprlib.repr(name)}; choose from {', '.join(known)}")
    value, unit = quantity(text, f"given {name}")
    if value is None or unit not in UNITS:
        raise InputError(
            f"the spacing needs the physical value of {name} with its unit, as in '{name}:0.17(1)fm', "
            f"not {reprlib.repr(text)}"
        )
    return Reference(name, UNITS[unit](checked(name, value)), text)


def measurable_lengths() -> dict[str, str]:
    """The lengths that can set a scale, each with the observable that gives it."""
    return {length: name for name, kind in BUILT_IN.items() for length in kind.derived.scales}


def from_string_tension(given: Given, label: str) -> Choice:
    value, unit = (given, "") if isinstance(given, Obs) else quantity(given, f"given string tension {label}")
    if value is None or unit:
        raise InputError(
            f"a√σ is a number such as 0.369 or '0.369(3)', or BETA=VALUE for each β, not {reprlib.repr(given)}"
        )
    return Scale(checked("a√σ", value) / SQRT_SIGMA, f"from the given a√σ, {FROM_STRING_TENSION}")


def quantity(given: object, name: str) -> tuple[Obs | None, str]:
    if isinstance(given, Real):
        return cov_Obs(float(given), 0.0, name), ""
    text = given.strip().lower().replace("−", "-") if isinstance(given, str) else ""
    found = QUANTITY.fullmatch(text) if len(text) <= LONGEST_TEXT else None
    if not found or (found["digits"] and found["error"]):
        return None, ""
    value, error = float(found["value"] + found["exponent"]), float(found["error"] or 0)
    if digits := found["digits"]:  # the last ones of the value, unless they have a point of their own
        decimals = 0 if "." in digits else len(found["value"].partition(".")[2])
        error = float(digits + found["exponent"]) / 10**decimals
    return cov_Obs(value, error**2, f"{name} {value} {error}"), found["unit"].replace(" ", "")


def checked(name: str, value: Obs) -> Obs:
    if not SMALLEST <= value.value <= LARGEST:
        raise InputError(f"{name} must be positive, from {SMALLEST:g} to {LARGEST:g}, not {value.value:g}")
    if not math.isfinite(error := with_error(value * 1).dvalue) or error >= value.value:
        raise InputError(f"{name} must be larger than its error, and {value.value:g} ± {error:g} is not")
    return value
