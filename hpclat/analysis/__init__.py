"""From results files to form factors with errors; docs/analysis.md is the manual. Serial: no MPI and no numba."""

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.ensemble.loading import load, load_all
from hpclat.analysis.forms import GribovZwanziger, Perturbative
from hpclat.analysis.lines.h4 import h4_extrapolate, h4_test, h4_tree_level
from hpclat.analysis.lines.line import Line
from hpclat.analysis.own_data import from_array
from hpclat.analysis.report import write_report
from hpclat.analysis.several.analysis import Analysis, read_analysis
from hpclat.analysis.several.artefacts import artefacts
from hpclat.analysis.several.continuum import Limit, continuum_limit
from hpclat.correlators.chiral_limit import chiral_limit
from hpclat.statistics.curve import Curve
from hpclat.statistics.fit import Fit
from hpclat.statistics.gamma_method import derive

__all__ = [
    "Analysis",
    "Curve",
    "Ensemble",
    "Fit",
    "GribovZwanziger",
    "Limit",
    "Line",
    "Perturbative",
    "artefacts",
    "chiral_limit",
    "continuum_limit",
    "derive",
    "from_array",
    "h4_extrapolate",
    "h4_test",
    "h4_tree_level",
    "load",
    "load_all",
    "read_analysis",
    "write_report",
]
