"""Gauge configurations on disk. Each rank reads and writes its own block, so all but `read_header` is collective.

A block is a float64 array of shape (*local_shape, d, group.components), whatever the order and precision in the file.
"""

from hpclat.storage.configurations.formats import FORMATS, chosen_format, format_named_by
from hpclat.storage.configurations.header import Header
from hpclat.storage.configurations.inspection import inspect, read_header
from hpclat.storage.configurations.reading import link_trace, read_block, read_with_drift
from hpclat.storage.configurations.writing import write_block

__all__ = [
    "FORMATS",
    "Header",
    "chosen_format",
    "format_named_by",
    "inspect",
    "link_trace",
    "read_block",
    "read_header",
    "read_with_drift",
    "write_block",
]
