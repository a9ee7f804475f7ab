"""From the array of another code to a line; docs/own-data.md is the manual."""

from hpclat.analysis.own_data.array import from_array

__all__ = ["from_array"]
