"""Configuration files as numpy arrays, each process by itself. numba is imported on use, and MPI never.

SU(2) links are float64 of shape (*lattice, d, 4), and SU(3) links complex128 of shape (*lattice, d, 3, 3).
"""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hpclat.errors import InputError, blaming

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


def load_links(
    path: str | os.PathLike[str], shape: Sequence[int] | None = None, *, order: str | None = None
) -> NDArray[Any]:
    """The links of a configuration file in any format, after every check that `hpclat measure` makes.

    A file that does not state its lattice needs `shape`, and any other must agree with it. A file that holds an
    array with its axes in another order than x,y,z,t,mu needs `order`, such as "mu,t,z,y,x". The result has hpclat's.
    """
    import numpy as np

    from hpclat.lattice.decomposition import Decomposition
    from hpclat.lattice.world import World
    from hpclat.settings import values
    from hpclat.simulation import files
    from hpclat.storage.configurations import inspect

    try:
        extents = None if shape is None else values.shape(np.asarray(shape).tolist())
    except ValueError as error:
        raise InputError(f"shape = {shape!r}: {error}") from None
    header = inspect(World(), Path(path), extents, order)
    links = files.load_links(header, Decomposition(World(), extents or header.shape))
    return links.group.as_array(links.to_block())


def save_links(
    path: str | os.PathLike[str],
    links: ArrayLike,
    *,
    format: str | None = None,
    beta: float | None = None,
    number: int | None = None,
    order: str | None = None,
) -> None:
    """Write `links` to `path`, in the `format` that its suffix names unless one is given. It replaces any file there.

    `beta` and the configuration's `number` are stored where the format has room. `order` is that of the axes of
    `links`, if it is not x,y,z,t,mu.
    """
    import numpy as np

    from hpclat.gauge.links import from_block
    from hpclat.lattice.axes import AxisOrder
    from hpclat.lattice.decomposition import Decomposition
    from hpclat.lattice.world import World
    from hpclat.simulation import files
    from hpclat.storage.configurations import chosen_format
    from hpclat.storage.configurations.arrays import form_of, parse_order
    from hpclat.storage.configurations.unitarity import unitary_block

    path, array = Path(path), np.asarray(links)
    format = chosen_format(path, format, "format=")
    with blaming(path):
        if beta is not None and not (isinstance(beta, Real) and 0 <= beta < math.inf):
            raise InputError(f"beta must be a finite number that is not negative, not {beta!r}")
        if number is not None and not (isinstance(number, Integral) and 0 <= number < 2**63):
            raise InputError(f"number must be an integer from 0 to 2⁶³ − 1, not {number!r}")
        form = form_of(array, parse_order(order))
        group, whole = form.layout.encoding.group, Decomposition(World(), form.shape)
        if form.order != AxisOrder.own(len(form.shape)):
            array = form.order.box_of(array, whole.slices)
        field = from_block(whole, group, unitary_block(group, array))
    beta, number = None if beta is None else float(beta), None if number is None else int(number)
    files.save_links(path, field, format=format, beta=beta, number=number)
