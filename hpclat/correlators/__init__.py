"""What is measured on a configuration in Landau gauge. A correlator is one file, and one line here."""

from hpclat.correlators.correlator import Correlator
from hpclat.correlators.ghost import GhostPropagator
from hpclat.correlators.gluon import GluonPropagator
from hpclat.correlators.three_gluon import ThreeGluonCorrelator
from hpclat.correlators.vertex import GhostGluonVertex

# By the name of their section in the run file, and of their group in the results.
CORRELATORS: dict[str, type[Correlator]] = {
    "gluon": GluonPropagator,
    "ghost": GhostPropagator,
    "vertex": GhostGluonVertex,
    "three_gluon": ThreeGluonCorrelator,
}
