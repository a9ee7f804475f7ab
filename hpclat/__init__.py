"""Gluon, ghost and quark correlators of SU(2) and SU(3) lattice gauge theory, in hypercubic tensor bases."""

from hpclat.api import Outcome, measure, run
from hpclat.arrays import load_links, save_links
from hpclat.errors import ConvergenceError, HpclatError, InputError, StorageError

__all__ = [
    "ConvergenceError",
    "HpclatError",
    "InputError",
    "Outcome",
    "StorageError",
    "load_links",
    "measure",
    "run",
    "save_links",
]
__version__ = "0.1.0"
