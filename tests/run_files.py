"""Run files with the package's own sections."""

from hpclat import settings
from hpclat.correlators.sections import run_file_with
from hpclat.groups import DEFAULT_GROUP
from hpclat.theory import Theory

RunFile = run_file_with()


def load(source, overrides=(), correlators=()):
    return settings.load(source, overrides, run_file_with(correlators))


def section(name, **keys):
    return getattr(load({"output": "unused.h5", name: keys}), name)


def constants_of(name, shape, **keys):
    """The datasets without rows that a section stores."""
    read = load({"output": "unused.h5", "lattice": {"shape": shape}, name: keys})
    return getattr(read, name).constants(Theory(DEFAULT_GROUP, tuple(shape)), read)
