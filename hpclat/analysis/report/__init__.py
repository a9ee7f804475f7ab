"""What `hpclat analyse` writes. The tables are made first; figures and findings are drawn from them alone."""

from hpclat.analysis.report.writing import write_report

__all__ = ["write_report"]
