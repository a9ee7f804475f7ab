"""Landau gauge: a maximum of F, the mean of ½ tr U, over gauge transformations."""

from hpclat.gauge.landau.fixer import GaugeFixer, Quality

__all__ = ["GaugeFixer", "Quality"]
