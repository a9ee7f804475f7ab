"""What `hpclat analyse` writes: figures, tables, the data release and the page. It names no correlator.

`curves`, `continuum`, `exhibits`, `structures` and `health` each add their sections to the `Contents`, as plain
records. `writing` puts those on the disk, through `layout`, `drawing`, `release` and the page's template.
"""

from hpclat.analysis.report.writing import write_report

__all__ = ["write_report"]
