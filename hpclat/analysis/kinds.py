"""The correlators that the analysis knows."""

import reprlib
from typing import NamedTuple

from hpclat.errors import InputError
from hpclat.symmetry.names import standard_name


class Kind(NamedTuple):
    legs: tuple[str, ...]  # the datasets of its momenta
    dataset: str
    rank: int
    basis: str  # its name in hpclat.symmetry


KINDS = {
    "gluon": Kind(("momenta",), "tensor", 2, "gluon"),
    "ghost": Kind(("momenta",), "value", 0, "ghost"),
    "vertex": Kind(("p", "q"), "vector", 1, "ghost-gluon"),
    "three_gluon": Kind(("p", "q"), "tensor", 3, "three-gluon"),
}


def correlator_named(name: str) -> str:
    """The key of `KINDS`, from any spelling such as `ghost-gluon` or `ghost_gluon`."""
    keys = {standard_name(key): key for key in KINDS}
    if not isinstance(name, str) or standard_name(name) not in keys:
        raise InputError(f"there is no correlator {reprlib.repr(name)}; choose from {', '.join(KINDS)}")
    return keys[standard_name(name)]
