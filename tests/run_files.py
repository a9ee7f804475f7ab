"""Run files with the package's own sections."""

from hpclat import settings
from hpclat.correlators.sections import run_file_with

RunFile = run_file_with()


def load(source, overrides=()):
    return settings.load(source, overrides, RunFile)


def section(name, **keys):
    return getattr(load({"output": "unused.h5", name: keys}), name)
