"""The run file: reading it as people type it, and refusing every mistake before any work starts."""

from hpclat.settings.loading import load
from hpclat.settings.momenta import Points
from hpclat.settings.run_file import Settings
from hpclat.settings.sections import Chain, GaugeFixing, Job, Keep, Lattice, Solver

__all__ = [
    "Chain",
    "GaugeFixing",
    "Job",
    "Keep",
    "Lattice",
    "Points",
    "Settings",
    "Solver",
    "load",
]
