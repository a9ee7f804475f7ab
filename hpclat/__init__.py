"""Gluon and ghost correlators of SU(2) lattice Yang-Mills theory, in hypercubic tensor bases."""

from hpclat.api import Outcome, measure, run
from hpclat.errors import ConvergenceError, HpclatError, InputError, StorageError

__all__ = ["ConvergenceError", "HpclatError", "InputError", "Outcome", "StorageError", "measure", "run"]
__version__ = "0.1.0"
