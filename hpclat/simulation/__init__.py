"""The loops of `run` (generating.py) and `measure` (reading.py), and what they share (job.py)."""
