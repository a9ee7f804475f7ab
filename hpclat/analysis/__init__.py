"""From results files to form factors with errors; docs/analysis.md is the manual. Serial: no MPI and no numba."""

from hpclat.analysis.curve import Curve
from hpclat.analysis.ensemble import Ensemble
from hpclat.analysis.h4 import h4_extrapolate, h4_test, h4_tree_level
from hpclat.analysis.line import Line
from hpclat.analysis.loading import load, load_all
from hpclat.analysis.own_data import from_array
from hpclat.analysis.report import write_report
from hpclat.analysis.statistics.gamma_method import derive

__all__ = [
    "Curve",
    "Ensemble",
    "Line",
    "derive",
    "from_array",
    "h4_extrapolate",
    "h4_test",
    "h4_tree_level",
    "load",
    "load_all",
    "write_report",
]
