"""Putting the files of an ensemble in order, and numbering them for the error analysis."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from pathlib import Path

from hpclat.errors import InputError
from hpclat.lattice.world import World
from hpclat.storage.configurations.formats import format_named_by
from hpclat.storage.configurations.header import Header
from hpclat.storage.configurations.inspection import read_headers

Series = list[tuple[int, Header]]

SHAPE = re.compile(r"[0-9]+(x[0-9]+)+")
# Numbers that names commonly hold beside the configuration's, as in b2.3, L16, su2 or run1.
PARAMETER = re.compile(
    r"""(?<![a-z]) (?: (?:beta[_=-]?|b) [0-9]{1,2} [.p] [0-9]+
                     | (?:beta|b|l|t|n[stc]|su|copy|rep|run|seed|stream) [0-9]+ )""",
    re.VERBOSE | re.IGNORECASE,
)

log = logging.getLogger(__name__)


def inspect_series(world: World, paths: Iterable[str | Path], shape: Sequence[int] | None = None) -> Series:
    """Each file's configuration number and header. The numbers increase strictly.

    `shape` is for files that do not state their extents.
    """

    def work() -> Series:
        headers = read_headers(sorted(map(Path, paths), key=lambda path: natural(str(path))), shape)
        require_one_ensemble(headers)
        require_distinct(headers)
        series = numbered(headers)
        warn_of_interleaving(series)
        return series

    return world.on_root(work)


def continue_numbers(series: Series, stored: Sequence[int]) -> Series:
    """The series of a job that carries on, whose first files have been measured under the `stored` numbers.

    They keep those, although their names may read differently beside further files. The rest keep their own, unless
    these must be shifted to stay ahead.
    """
    measured = [(int(number), header) for number, (_, header) in zip(stored, series, strict=False)]
    rest = series[len(measured) :]
    if not measured or not rest:
        return measured + rest
    (last, header), (own, _) = measured[-1], series[len(measured) - 1]
    shift = max(last - own, 0)
    if last != own:
        log.warning(
            f"{header.path} is stored as number {last}, but beside these files it would be {own}. "
            f"It stays {last}, and {rest[0][1].path} becomes {rest[0][0] + shift}"
        )
    return measured + [(number + shift, header) for number, header in rest]


def natural(text: str) -> list[int | str]:
    """A sort key that puts cfg.10 after cfg.9."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", text))]


def require_one_ensemble(headers: list[Header]) -> None:
    if not headers:
        raise InputError("no configuration files were given")
    for a, b in pairwise(headers):
        if a.group != b.group:
            raise InputError(f"{b.path} holds {b.group} links, but {a.path} holds {a.group} links")
        if a.shape != b.shape:
            raise InputError(f"{b.path} has the shape {list(b.shape)}, but {a.path} has {list(a.shape)}")
    for a, b in pairwise(header for header in headers if header.beta is not None):
        if a.beta != b.beta:
            raise InputError(f"{b.path} has beta = {b.beta}, but {a.path} has beta = {a.beta}")


def require_distinct(headers: list[Header]) -> None:
    """A configuration that counts twice makes the errors too small."""
    seen: dict[str, Header] = {}
    files: dict[Path, Header] = {}
    copies = []
    for header in headers:
        if (same := files.setdefault(header.path.resolve(), header)) is not header:
            alias = "" if same.path == header.path else f", also as {same.path}"
            raise InputError(f"{header.path} is given twice{alias}")
        if (original := seen.setdefault(header.fingerprint, header)) is not header:
            copies.append(f"{header.path} seems to be a copy of {original.path}")
    if copies:
        log.warning("%s (%d such files): copies make the errors too small", copies[0], len(copies))


def warn_of_interleaving(series: Series) -> None:
    """One chain may move to another folder or name. If it seems to come back, there are probably two."""
    seen: dict[Path, Header] = {}
    stretches = [(name, next(files)[1]) for name, files in groupby(series, key=lambda entry: stream(*entry))]
    for index, (name, header) in enumerate(stretches):
        if (first := seen.setdefault(name, header)) is not header:
            log.warning(
                f"{stretches[index - 1][1].path} comes between {first.path} and {header.path}, as if they were one "
                "Markov chain. If they are two, the errors will be wrong: measure each into an output of its own, "
                "and analyse those together"
            )
            return


def stream(number: int, header: Header) -> Path:
    """What the files of one chain share: their folder, and their name without its number."""
    name = re.sub(rf"(.*)(?<![0-9])0*{number}(?![0-9])", r"\1#", bare_name(header.path), count=1)
    return header.path.parent.resolve() / name


def numbered(headers: list[Header]) -> Series:
    if len(headers) == 1 and (number := lone_number(headers[0])) is not None:
        return [(number, headers[0])]
    by_name = sorted(headers, key=lambda header: natural(header.path.name))
    # The last number in the names that increases from file to file.
    for column in zip(*(reversed(numbers_in(bare_name(header.path))) for header in by_name), strict=False):
        if all(a < b for a, b in pairwise(column)):
            return list(zip(column, by_name, strict=True))
    stated = {header.number: header for header in headers if header.number is not None}
    if len(stated) == len(headers):
        return sorted(stated.items())
    if len(headers) > 1:
        log.warning("neither names nor headers number these files: they count as 1, 2, … from %s", headers[0].path)
    return list(enumerate(headers, start=1))


def lone_number(header: Header) -> int | None:
    """No second file shows which number in the name changes, so take the last that does not look like a parameter."""
    name = bare_name(header.path)
    if header.number != 1 and header.number in numbers_in(name):  # many codes write 1 whatever the number
        return header.number
    return next(reversed(numbers_in(PARAMETER.sub("_", SHAPE.sub("x", name)))), None)


def bare_name(path: Path) -> str:
    """Without a suffix like .h5."""
    return path.stem if format_named_by(path) else path.name


def numbers_in(name: str) -> list[int]:
    """But for those of a shape like 8x8x8."""
    digits = re.findall(r"[0-9]+", SHAPE.sub("x", name))
    return [int(number) for number in digits if int(number) < 2**63]
