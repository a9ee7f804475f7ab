"""Most formats do not record the boundary conditions in time, so the links must tell."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.groups.group import Reals
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.configurations.header import Header


def require_periodic(header: Header, decomposition: Decomposition, links: Reals) -> None:
    """Collective."""
    world, group, extent = decomposition.world, header.group, decomposition.shape[-1]

    def at(time: int) -> Reals:
        """As [*space, time, μ, component], and empty on the ranks that do not hold that time."""
        local = time - decomposition.start[-1]
        return links[..., max(local, 0) : max(local + 1, 0), :, :]

    def diagonal(time: int) -> NDArray[np.bool_]:
        """Which of the spatial links are."""
        off_diagonal = group.matrices(at(time)[..., :-1, :])[..., ~np.eye(group.colours, dtype=bool)]
        return np.asarray((abs(off_diagonal) < 1e-12).all(axis=-1))

    def anywhere(values: NDArray[Any]) -> bool:
        return world.any(bool(values.any()))

    if not anywhere(at(extent - 1)[..., -1, :]) and anywhere(at(0)):
        raise not_periodic(header, "open boundaries: its last temporal links are zero")
    # In two dimensions a choice of gauge can make a time slice diagonal.
    if decomposition.dimensions > 2 and not anywhere(~diagonal(0)) and not anywhere(diagonal(extent // 2)):
        raise not_periodic(header, "Schrödinger-functional boundaries: its first time slice is fixed and diagonal")


def not_periodic(header: Header, kind: str) -> InputError:
    return InputError(f"{header.path}: it has {kind}. hpclat works with periodic links only")
