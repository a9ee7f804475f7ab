"""Gluon and ghost correlators of SU(2) lattice Yang-Mills theory, in hypercubic tensor bases."""

__version__ = "0.1.0"
