"""From results files to form factors with errors; docs/analysis.md is the manual. Serial: no MPI and no numba."""

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.ensemble.loading import load, load_all
from hpclat.analysis.lines.h4 import h4_extrapolate, h4_test, h4_tree_level
from hpclat.analysis.lines.line import Line
from hpclat.analysis.own_data import from_array
from hpclat.analysis.report import write_report
from hpclat.statistics.curve import Curve
from hpclat.statistics.gamma_method import derive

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
