"""What is measured on a configuration. Each is one file, and one name here. No MPI and no numba."""

from collections.abc import Mapping
from typing import Any

from hpclat.correlators.bilinears import Bilinears
from hpclat.correlators.correlator import Correlator, Dressing
from hpclat.correlators.derived import Means, Quantity
from hpclat.correlators.flow import Flow
from hpclat.correlators.ghost import Ghost
from hpclat.correlators.gluon import Gluon
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Observable
from hpclat.correlators.pion import Pion
from hpclat.correlators.quark import Quark
from hpclat.correlators.quark_gluon import QuarkGluon
from hpclat.correlators.three_gluon import ThreeGluon
from hpclat.correlators.triangles import Triangles
from hpclat.correlators.vertex import Vertex
from hpclat.correlators.vertex_triangles import VertexTriangles
from hpclat.stages.stage import Needs
from hpclat.symmetry.legs import Legs

__all__ = ["Correlator", "Dressing", "Legs", "Means", "Modes", "Needs", "Quantity"]

BUILT_IN: dict[str, type[Observable]] = {
    each.name: each
    for each in (Gluon, Ghost, Vertex, ThreeGluon, Triangles, VertexTriangles, Flow, Quark, QuarkGluon, Bilinears, Pion)
}
TENSORS = {name: each for name, each in BUILT_IN.items() if issubclass(each, Correlator)}

# No script has ever had these names. It may have any other, so the results mark what is built in.
RESERVED = ("gluon", "ghost", "vertex", "three_gluon", "triangles")
MARK = "built-in"


def built_in_kind(name: str, attributes: Mapping[str, Any]) -> type[Observable] | None:
    """What wrote the group of a results file that has this name and these attributes. None stands for a script."""
    return BUILT_IN.get(name) if name in RESERVED or attributes.get(MARK) else None
