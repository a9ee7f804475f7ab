"""The failures that users are told about in one message, each with its exit status."""


class HpclatError(Exception):
    """A failure whose message names its cause. Under MPI it is raised on every rank at once."""

    status = 1


class InputError(HpclatError):
    """A run file, argument or data file is wrong."""

    status = 2


class ConvergenceError(HpclatError):
    """Gauge fixing or a solve did not reach its tolerance."""


class StorageError(HpclatError):
    """Reading or writing failed along the way, as on a full disk."""
