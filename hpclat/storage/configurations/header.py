"""What a configuration file says about itself."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hpclat.errors import InputError
from hpclat.groups import GROUPS, Group, group_named
from hpclat.storage.configurations.file_layout import FileLayout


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
    if not 2 <= len(shape) <= 4:
        raise InputError(f"its lattice {list(shape)} has {len(shape)} dimensions, not 2, 3 or 4")
    if min(shape) < 1:
        raise InputError(f"its lattice {list(shape)} has an extent that is not positive")
    if any(extent % 2 for extent in shape):
        raise InputError(f"its lattice {list(shape)} has an odd extent, and all must be even")


def require_size(shape: tuple[int, ...], needed: int, found: int) -> None:
    if found != needed:
        problem = "truncated" if found < needed else "too long"
        raise InputError(f"it is {problem}: the lattice {list(shape)} needs {needed} bytes of links, not {found}")


def describe_array(array_shape: tuple[int, ...], dtype: np.dtype[Any]) -> tuple[tuple[int, ...], FileLayout]:
    """The lattice and the layout of an array of links, whose form tells the group."""
    for group in GROUPS.values():
        d, double = len(array_shape) - len(group.array_shape) - 1, np.dtype(group.array_dtype)
        if (
            array_shape[d:] == (d, *group.array_shape)
            and dtype.kind == double.kind
            and np.finfo(dtype).bits in (32, 64)
        ):
            require_lattice(array_shape[:d])
            return array_shape[:d], FileLayout.of_array(d, group, f"{dtype.byteorder}f{np.finfo(dtype).bits // 8}")
    forms = " or ".join(
        f"{np.dtype(group.array_dtype)} of shape (*lattice, d, {', '.join(map(str, group.array_shape))}) for {group}"
        for group in GROUPS.values()
    )
    raise InputError(f"its array is {dtype} of shape {array_shape}, not {forms}")


def array_of(header: Header) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and the dtype of the array that is written."""
    group = header.group
    return (*header.shape, len(header.shape), *group.array_shape), np.dtype(group.array_dtype).newbyteorder("<")
