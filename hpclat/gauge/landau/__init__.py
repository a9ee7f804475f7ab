"""Landau gauge: a maximum of F, the mean of Re tr U / N, over gauge transformations."""

from hpclat.gauge.landau.fixer import GaugeFixer, Quality

__all__ = ["GaugeFixer", "Quality"]
