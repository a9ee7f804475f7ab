"""What is measured on a configuration in Landau gauge. Each is one file, and one name here. No MPI and no numba."""

from hpclat.correlators.correlator import Correlator
from hpclat.correlators.ghost import Ghost
from hpclat.correlators.gluon import Gluon
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Observable
from hpclat.correlators.three_gluon import ThreeGluon
from hpclat.correlators.triangles import Triangles
from hpclat.correlators.vertex import Vertex
from hpclat.symmetry.legs import Legs

__all__ = ["Correlator", "Legs", "Modes"]

BUILT_IN: dict[str, type[Observable]] = {each.name: each for each in (Gluon, Ghost, Vertex, ThreeGluon, Triangles)}
TENSORS = {name: each for name, each in BUILT_IN.items() if issubclass(each, Correlator)}
