"""A job of `hpclat run` or `hpclat measure`.

`job.py` reads from the top: plan, open, loop, close. The two commands differ only in where their configurations come
from: the Markov chain of `run.py`, or the files of `measure.py`.
"""
