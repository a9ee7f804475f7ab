"""The runs, figures and tables behind docs/results.md."""
