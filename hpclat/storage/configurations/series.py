"""Putting the files of an ensemble in order, and numbering them for the error analysis."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

from hpclat.errors import InputError
from hpclat.lattice.world import World
from hpclat.storage.configurations.formats import format_named_by
from hpclat.storage.configurations.header import Header
from hpclat.storage.configurations.inspection import read_headers

log = logging.getLogger(__name__)


def inspect_series(world: World, paths: Iterable[str | Path]) -> list[tuple[int, Header]]:
    """Each file's configuration number and header. The numbers increase strictly."""

    def work() -> list[tuple[int, Header]]:
        headers = read_headers(sorted(map(Path, paths), key=lambda path: natural(str(path))))
        require_one_ensemble(headers)
        require_distinct(headers)
        return numbered(headers)

    return world.on_root(work)


def natural(text: str) -> list[int | str]:
    """A sort key that puts cfg.10 after cfg.9."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", text))]


def require_one_ensemble(headers: list[Header]) -> None:
    if not headers:
        raise InputError("no configuration files were given")
    for a, b in pairwise(headers):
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


def numbered(headers: list[Header]) -> list[tuple[int, Header]]:
    by_name = sorted(headers, key=lambda header: natural(header.path.name))
    # The last number in the names that increases from file to file.
    for column in zip(*(reversed(numbers_in(header.path)) for header in by_name), strict=False):
        if all(a < b for a, b in pairwise(column)):
            return list(zip(column, by_name, strict=True))
    stated = {header.number: header for header in headers if header.number is not None}
    if len(stated) == len(headers):
        return sorted(stated.items())
    if len(headers) > 1:
        log.warning("neither names nor headers number these files: they count as 1, 2, … from %s", headers[0].path)
    return list(enumerate(headers, start=1))


def numbers_in(path: Path) -> list[int]:
    """The numbers in a file's name, but for those of a suffix like .h5 or a shape like 8x8x8."""
    name = path.stem if format_named_by(path) else path.name
    digits = re.findall(r"[0-9]+", re.sub(r"[0-9]+(x[0-9]+)+", "x", name))
    return [int(number) for number in digits if int(number) < 2**63]
