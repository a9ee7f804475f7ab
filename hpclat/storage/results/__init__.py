"""The results file, whose layout docs/results-file.md gives. Everything here is local, not collective."""
