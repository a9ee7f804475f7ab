"""What a configuration file says about itself."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from hpclat.errors import InputError
from hpclat.groups import GROUPS, Group, group_named
from hpclat.lattice.axes import AxisOrder, fault_of_shape
from hpclat.storage.configurations.file_layout import FileLayout

T = TypeVar("T")


class Given(NamedTuple):
    """What the user has said, for the files that do not say it themselves."""

    shape: tuple[int, ...] = ()
    order: AxisOrder | None = None


@dataclass(frozen=True)
class Header:
    """Whatever the file does not state is None."""

    path: Path
    format: str
    shape: tuple[int, ...]
    layout: FileLayout
    offset: int = 0  # of the first link, in bytes; 0 if only a library can find the links
    beta: float | None = None
    number: int | None = None
    attributes: dict[str, Any] = field(default_factory=dict)
    checksum: int | None = None
    plaquette: float | None = None
    link_trace: float | None = None
    tolerance: float = 1e-10  # of the plaquette and the link trace
    trace_factors: tuple[float, ...] = (1.0,)  # by any of which the writer may have misstated the link trace
    if_wrong: str = ""  # what to add when a mean does not agree
    fingerprint: str = ""  # of the content, whatever the file's name
    order: AxisOrder | None = None  # of the axes, if the file holds an array

    @property
    def group(self) -> Group:
        return self.layout.encoding.group

    def verify_plaquette(self, found: float, drift: float) -> None:
        """Re-unitarising has moved each of its four links, by `drift` on average."""
        self._verify("plaquette", self.plaquette, [found], 4 * drift)

    def verify_link_trace(self, found: float, drift: float) -> None:
        self._verify("link trace", self.link_trace, [factor * found for factor in self.trace_factors], drift)

    def _verify(self, mean: str, stated: float | None, found: list[float], slack: float) -> None:
        if stated is not None and not any(abs(stated - value) <= self.tolerance + slack for value in found):
            raise InputError(
                f"{self.path}: the header gives the {mean} {stated!r}, but the links give {found[0]!r}{self.if_wrong}"
            )


class Entries:
    """The named values of a header that is written as text. An empty value counts as none."""

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._texts = {key.strip(): value.strip() for key, value in pairs if value.strip()}

    def optional(self, key: str, parse: Callable[[str], T]) -> T | None:
        return self.required(key, parse) if key in self._texts else None

    def computed(self, key: str, parse: Callable[[str], T]) -> T | None:
        """A sum or a mean, which writers leave at 0 if they do not compute it."""
        return self.optional(key, parse) or None

    def required(self, key: str, parse: Callable[[str], T]) -> T:
        if key not in self._texts:
            raise InputError(f"its header lacks {key}")
        try:
            return parse(self._texts[key])
        except (ValueError, KeyError):
            raise InputError(f"its header gives {key} as {self._texts[key][:40]!r}, which makes no sense") from None


def text_tolerance(layout: FileLayout) -> float:
    """Text headers may give as few as six digits, and single-precision codes may have summed in single precision."""
    return 1e-6 if layout.dtype.itemsize == 8 else 1e-5


def group_of(colours: int) -> Group:
    return group_called(f"SU({colours})")


def group_called(name: str) -> Group:
    try:
        return group_named(name)
    except InputError:
        raise InputError(f"it holds {name} links, and hpclat works with {' and '.join(GROUPS)} only") from None


def require_four_dimensions(code: str, dimensions: int) -> None:
    if dimensions != 4:
        raise InputError(f"{code}'s format holds lattices of 4 dimensions only, and this one has {dimensions}")


def require_stated_periodic(boundaries: Iterable[str]) -> None:
    """CPS states the quarks' boundaries, which may be antiperiodic while the links are periodic."""
    for boundary in boundaries:
        if boundary.upper() not in ("PERIODIC", "ANTIPERIODIC"):
            kind = "Schrödinger-functional" if boundary.upper() in ("SF", "DIRICHLET") else boundary[:40].lower()
            raise InputError(f"it has {kind!r} boundaries, and hpclat works with periodic links only")


def require_lattice(shape: tuple[int, ...]) -> None:
    if fault := fault_of_shape(shape):
        raise InputError(f"its lattice is {list(shape)}: {fault}")


def require_size(what: str, needed: int, found: int) -> None:
    if found != needed:
        problem = "truncated" if found < needed else "too long"
        raise InputError(f"it is {problem}: {what} needs {needed} bytes of links, not {found}")
