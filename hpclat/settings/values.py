"""The kinds of value in a run file. Each takes every spelling that can mean only one thing."""

import datetime
import math
import os
import re
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any

from pydantic import AllowInfNan, BeforeValidator

from hpclat.lattice.axes import DIMENSIONS, AxisOrder, fault_of_shape
from hpclat.settings.limits import LONGEST_EXTENT, LONGEST_PATH, LONGEST_WORD, MOST_SITES

LARGEST_EXACT_FLOAT = 2**53
SECONDS = {"d": 86400, "h": 3600, "m": 60, "min": 60, "s": 1}
CLOCK = re.compile(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)")
AMOUNT = re.compile(r"(\d+(?:\.\d+)?) *(d|h|min|m|s) *")


def number(value: Any) -> float:
    if isinstance(value, Real | str) and not isinstance(value, bool):
        try:
            return float(value) + 0.0  # without a negative zero, which would look like another setting
        except (ValueError, OverflowError):
            pass
    raise ValueError("must be a number, such as 5, 2.3 or 1e-14")


def integer(value: Any) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, str) and re.fullmatch(rf"\s*[+-]?\d{{1,{LONGEST_WORD}}}\s*", value):
        return int(value)
    try:
        real = number(value)
    except ValueError:
        raise ValueError("must be a whole number") from None
    if not real.is_integer():
        raise ValueError("must be a whole number")
    if abs(real) >= LARGEST_EXACT_FLOAT:
        raise ValueError("is too large to be exact in this form: write out its digits")
    return int(real)


def lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def path(value: Any) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text.strip():
        raise ValueError("must be a path in quotes")
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError("has a control character in it, as a backslash makes: separate folders with /")
    if re.search(r"[\ud800-\udfff]", text):  # the results could not record it
        raise ValueError("has a byte that is no character in this locale: set PYTHONUTF8=1, or choose another name")
    try:
        if len(os.fsencode(text)) > LONGEST_PATH:
            raise ValueError(f"is longer than {LONGEST_PATH} bytes")
        return str(Path(text.strip()).expanduser()) if text.strip().startswith("~") else text.strip()
    except UnicodeEncodeError:
        raise ValueError("has a character that file names cannot have in this locale: set PYTHONUTF8=1") from None
    except RuntimeError:
        raise ValueError("starts with a home folder that is not known") from None


def file_path(value: Any) -> str:
    text = path(value)
    if text.endswith("/") or Path(text).name in ("", ".."):
        raise ValueError('must name a file, such as "results/cube.h5", not a folder')
    return text


def label(value: Any) -> str:
    text = str(value).strip() if isinstance(value, str | int) and not isinstance(value, bool) else ""
    if not 0 < len(text) <= LONGEST_WORD or not text.isprintable():
        raise ValueError('must be a name in quotes, such as "H101"')
    return text


def start(value: Any) -> str:
    return lower_case(value) if lower_case(value) in ("cold", "hot") else path(value)


def shape(value: Any) -> tuple[int, ...]:
    words = re.split("[,x×]", value.lower()) if isinstance(value, str) else value
    try:
        extents = tuple(integer(word) for word in words) if isinstance(words, list | tuple) else ()
    except ValueError:
        extents = ()
    if len(extents) not in DIMENSIONS:
        raise ValueError("must list 2, 3 or 4 whole numbers, such as [32, 32, 32]")
    if fault := fault_of_shape(extents):
        raise ValueError(fault)
    if max(extents) > LONGEST_EXTENT or math.prod(extents) > MOST_SITES:
        raise ValueError(
            f"is too large: a lattice has extents up to {LONGEST_EXTENT}, and up to {MOST_SITES:.2g} sites"
        )
    return extents


def order(value: Any) -> str:
    return str(AxisOrder.parse(value))


def seconds(value: Any) -> float:
    text = str(value) if isinstance(value, datetime.time) else lower_case(value)  # TOML reads 01:30:00 as a time
    if isinstance(text, str) and len(text) <= LONGEST_WORD:
        if clock := CLOCK.fullmatch(text):
            return sum(int(part or 0) * SECONDS[unit] for part, unit in zip(clock.groups(), "dhms", strict=True))
        if re.fullmatch(f"(?:{AMOUNT.pattern})+", text):
            return sum(float(amount) * SECONDS[unit] for amount, unit in AMOUNT.findall(text))
        if re.fullmatch(r"\d+:\d+", text):
            raise ValueError('could be hours and minutes, or minutes and seconds: write "HH:MM:SS"')
    try:
        return number(text)
    except ValueError:
        raise ValueError('must be seconds, or a time such as "90s", "15m", "2h", "HH:MM:SS" or "D-HH:MM:SS"') from None


Integer = Annotated[int, BeforeValidator(integer)]
Number = Annotated[float, AllowInfNan(False), BeforeValidator(number)]
Order = Annotated[str, BeforeValidator(order)]
Seconds = Annotated[float, AllowInfNan(False), BeforeValidator(seconds)]
Shape = Annotated[tuple[int, ...], BeforeValidator(shape)]
Label = Annotated[str, BeforeValidator(label)]
Start = Annotated[str, BeforeValidator(start)]
File = Annotated[Path, BeforeValidator(file_path)]
Folder = Annotated[Path, BeforeValidator(path)]
