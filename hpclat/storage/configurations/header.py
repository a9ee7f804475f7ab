"""What a configuration file says about itself."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hpclat.errors import InputError
from hpclat.groups import GROUPS, Group
from hpclat.storage.configurations.file_layout import FileLayout


@dataclass(frozen=True)
class Header:
    """Whatever the file does not state is None."""

    path: Path
    format: str
    shape: tuple[int, ...]
    layout: FileLayout
    offset: int = 0  # of the first link, in bytes
    beta: float | None = None
    number: int | None = None
    attributes: dict[str, Any] = field(default_factory=dict)
    checksum: int | None = None
    plaquette: float | None = None
    link_trace: float | None = None
    tolerance: float = 1e-10  # of the plaquette and the link trace
    fingerprint: str = ""  # of the content, whatever the file's name

    @property
    def group(self) -> Group:
        return self.layout.encoding.group

    def verify(self, quantity: str, stated: float | None, found: float) -> None:
        """Compare a mean that the header states with the one found from the links."""
        if stated is not None and not abs(stated - found) <= self.tolerance:
            raise InputError(f"{self.path}: the header gives the {quantity} {stated!r}, but the links give {found!r}")


def text_tolerance(layout: FileLayout) -> float:
    """Text headers may give as few as six digits, and single-precision codes may have summed in single precision."""
    return 1e-6 if layout.dtype.itemsize == 8 else 1e-5


def require_su2(colours: int) -> None:
    if colours != 2:
        raise InputError(f"it holds SU({colours}) links, and hpclat works with SU(2) only")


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
