"""The costly steps that observables share on a configuration. They load without MPI and without numba.

The loop, the dry run, the results file and the report's health table only go through this list.
"""

from hpclat.stages.flow import FlowedLinks, GradientFlow
from hpclat.stages.ghost import GhostSolves
from hpclat.stages.landau import GluonModes, LandauGauge
from hpclat.stages.quark import QuarkSolves
from hpclat.stages.stage import Stage

# In the order of work, so each comes after those that it needs.
STAGES: tuple[type[Stage], ...] = (FlowedLinks, GradientFlow, LandauGauge, GluonModes, GhostSolves, QuarkSolves)
