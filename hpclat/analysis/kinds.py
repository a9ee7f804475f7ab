"""The correlators that the analysis knows."""

from typing import NamedTuple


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
