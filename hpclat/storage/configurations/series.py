"""The files of one ensemble: which of them can be read, and their numbers for the error analysis. It is all local."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

from hpclat.errors import InputError
from hpclat.storage.configurations.formats import format_named_by
from hpclat.storage.configurations.header import Header
from hpclat.storage.configurations.inspection import warn_of_unchecked

Numbers = dict[Path, int]
Faults = dict[Path, str]  # each message names its file

SHAPE = re.compile(r"[0-9]+(x[0-9]+)+")
# Numbers that names commonly hold beside the configuration's, as in b2.3, L16, su2, run1, bin32 or 64bit.
PARAMETER = re.compile(
    r"""(?<![a-z]) (?: (?:beta[_=-]?|b) [0-9]{1,2} [.p] [0-9]+
                     | (?:beta|b|l|t|n[stc]|su|copy|rep|run|seed|stream) [0-9]+
                     | (?:bin|f|fp|float|ieee|real|prec) (?:32|64) (?![0-9]) )
      | (?<![0-9]) (?:32|64) [_-]? bit""",
    re.VERBOSE | re.IGNORECASE,
)
MOST_ODD = 20  # files of another ensemble that a message names

log = logging.getLogger(__name__)


def inspect_series(paths: Iterable[str | Path], read: Callable[[Path], Header]) -> tuple[list[Header], Faults]:
    """The headers that `read` gives, and what is wrong with each file of which it gives none."""
    given = sorted(map(Path, paths), key=lambda path: natural(str(path)))
    if not given:
        raise InputError("no configuration files were given")
    require_distinct(given)
    headers, faults = [], {}
    for path in given:
        try:
            headers.append(read(path))
        except InputError as error:
            faults[path] = str(error)
    if not headers:
        raise InputError(all_faults(faults))
    require_one_ensemble(headers)
    warn_of_unchecked(headers)
    warn_of_copies(headers)
    return headers, faults


def all_faults(faults: Faults) -> str:
    heading = [f"{len(faults)} files are bad:"] * (len(faults) > 1)
    return "\n  ".join([*heading, *faults.values()])


def natural(text: str) -> list[int | str]:
    """A sort key that puts cfg.10 after cfg.9."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", text))]


def require_one_ensemble(headers: list[Header]) -> None:
    traits: list[Callable[[Header], Any]] = [
        lambda header: f"holds {header.group} links",
        lambda header: f"has the shape {list(header.shape)}",
        lambda header: None if header.beta is None else f"has beta = {header.beta}",
    ]
    for trait in traits:
        stated = {header.path: words for header in headers if (words := trait(header))}
        for usual, _ in Counter(stated.values()).most_common(1):
            if odd := [f"{path} {words}" for path, words in stated.items() if words != usual]:
                first = next(path for path, words in stated.items() if words == usual)
                more = f", and so on for {len(odd) - MOST_ODD} more" * (len(odd) > MOST_ODD)
                raise InputError(f"{', '.join(odd[:MOST_ODD])}{more}, but {first} {usual.replace('the shape ', '')}")


def require_distinct(paths: list[Path]) -> None:
    seen: dict[Path, Path] = {}
    for path in paths:
        if (same := seen.setdefault(path.resolve(), path)) is not path:
            raise InputError(f"{path} is given twice{'' if same == path else f', also as {same}'}")


def warn_of_copies(headers: list[Header]) -> None:
    """Those in another format show only once they are measured."""
    seen: dict[str, Header] = {}
    copies = [(each, first) for each in headers if (first := seen.setdefault(each.fingerprint, each)) is not each]
    if copies:
        copy, original = (header.path for header in copies[0])
        log.warning(f"{copy} seems to be a copy of {original} ({len(copies)} such files): copies only cost time")


def warn_of_interleaving(numbers: Numbers) -> None:
    """One chain may move to another folder or name. If it seems to come back, there are probably two."""
    seen: dict[Path, Path] = {}
    in_order = sorted(numbers, key=numbers.__getitem__)
    streams = groupby(in_order, key=lambda path: path.parent.resolve() / pattern(path, numbers[path]))
    stretches = [(stream, next(paths)) for stream, paths in streams]
    for index, (stream, path) in enumerate(stretches):
        if (first := seen.setdefault(stream, path)) is not path:
            log.warning(
                f"{stretches[index - 1][1]} comes between {first} and {path}, as if they were one "
                "Markov chain. If they are two, the errors will be wrong: measure each into an output of its own, "
                "and analyse those together"
            )
            return


def pattern(path: Path, number: int) -> str:
    """What the names of one chain's files share: all but the number."""
    return re.sub(rf"(.*)(?<![0-9])0*{number}(?![0-9])", r"\1#", bare_name(path), count=1)


def own_numbers(headers: Sequence[Header]) -> Numbers | None:
    """From the names, or else from the headers. There are none if neither tells all the files apart."""
    if len(headers) == 1:
        return None if (number := lone_number(headers[0])) is None else {headers[0].path: number}
    stated = {header.path: header.number for header in headers if header.number is not None}
    distinct = len(set(stated.values())) == len(headers)
    return numbers_by_name([header.path for header in headers]) or (stated if distinct else None)


def numbers_by_name(paths: Sequence[Path]) -> Numbers | None:
    """The last number in the names that increases from file to file."""
    by_name = sorted(paths, key=lambda path: natural(path.name))
    for column in zip(*(reversed(numbers_in(bare_name(path))) for path in by_name), strict=False):
        if all(a < b for a, b in pairwise(column)):
            return dict(zip(by_name, column, strict=True))
    return None


def numbers_like(paths: Iterable[Path], known: Mapping[Path, int]) -> Numbers:
    """Those that files have whose names are of the same pattern as some whose numbers are known."""
    patterns = {pattern(path, number) for path, number in known.items()}
    return {path: n for path in paths for n in numbers_in(bare_name(path)) if pattern(path, n) in patterns}


def lone_number(header: Header) -> int | None:
    """No second file shows which number in the name changes, so take the last that does not look like a parameter."""
    name = bare_name(header.path)
    if header.number != 1 and header.number in numbers_in(name):  # many codes write 1 whatever the number
        return header.number
    plain = numbers_in(PARAMETER.sub("_", SHAPE.sub("x", name)))
    return next(reversed(plain or numbers_in(name)), header.number)


def bare_name(path: Path) -> str:
    """Without a suffix like .h5."""
    return path.stem if format_named_by(path) else path.name


def numbers_in(name: str) -> list[int]:
    """But for those of a shape like 8x8x8."""
    digits = re.findall(r"[0-9]+", SHAPE.sub("x", name))
    return [int(number) for number in digits if int(number) < 2**63]
