"""Telling the layout from the links themselves, where a header leaves it open or is known to mislabel it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hpclat.groups import GROUPS, Group
from hpclat.storage.configurations.encodings import MATRIX, Encoding
from hpclat.storage.configurations.file_layout import FileLayout
from hpclat.storage.configurations.header import group_of, require_size
from hpclat.storage.configurations.records import bytes_at
from hpclat.storage.configurations.unitarity import SINGLE_DRIFT, unitarised

FIRST_LINKS = 8  # the smallest lattice has no more


def also_labelled(group: Group) -> list[Encoding]:
    """GLU and older Grid call the matrices of any group SU(3)."""
    return [MATRIX[other] for other in GROUPS.values() if other != group] if group.colours == 3 else []


def trace_factors(label: Group | None, layout: FileLayout) -> tuple[float, ...]:
    """Under its wrong label, Grid divided the link trace by the wrong number of colours too."""
    return (1.0, layout.encoding.group.colours / label.colours) if label else (1.0,)


def deduced_layout(
    path: Path, offset: int, size: int, shape: tuple[int, ...], encodings: Sequence[Encoding], dtypes: Sequence[str]
) -> FileLayout:
    """The first, with x running fastest, that makes the first links unitary and fills `size` bytes."""
    layouts = [FileLayout.x_fastest(len(shape), dtype, encoding) for encoding in encodings for dtype in dtypes]
    start = bytes_at(path, offset, min(size, FIRST_LINKS * max(layout.record_size for layout in layouts)))
    layout = max(layouts, key=lambda layout: (starts_unitary(start, layout), layout.size(shape) == size))
    if layout.size(shape) != size and not starts_unitary(start, layout):
        entries, rest = divmod(size, 2 * layout.dtype.itemsize * len(shape) * math.prod(shape))
        if not rest and entries > 1 and math.isqrt(entries) ** 2 == entries:
            group_of(math.isqrt(entries))  # refuses by its name a group that hpclat lacks
    require_size(f"the lattice {list(shape)}", layout.size(shape), size)
    return layout


def starts_unitary(start: bytes, layout: FileLayout) -> bool:
    count = FIRST_LINKS * layout.encoding.reals
    if len(start) < count * layout.dtype.itemsize:
        return False
    stored = np.frombuffer(start, layout.dtype, count).reshape(FIRST_LINKS, -1)
    return bool(unitarised(stored, layout.encoding)[1].max() <= SINGLE_DRIFT)
