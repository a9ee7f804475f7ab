"""Compiling kernels, and keeping them on disk."""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

from hpclat.kernels.machine import CPU, FEATURES

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counts.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls.

    Call each kernel with one set of argument types only: numba's cache can confuse two versions of a function
    that different processes write at the same moment.
    """
    settings: Any = numba.config
    users_folder, settings.CACHE_DIR = settings.CACHE_DIR, str(folder())
    try:
        return numba.njit(cache=True, **OPTIONS)(function)
    finally:
        settings.CACHE_DIR = users_folder


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it. LLVM inlines much faster than numba's own `inline`."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)(function)


@cache
def folder() -> Path:
    """A writable folder, named after all that shapes the machine code.

    numba itself notices changes to a kernel's own file only, and would go stale when a formula changes.
    """
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    name = hashlib.sha256(repr((sources, CPU, FEATURES, numba.__version__, sys.version)).encode()).hexdigest()[:16]
    for root in roots():
        with suppress(OSError):
            (root / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
            return root / name
    scratch = Path(tempfile.mkdtemp(prefix="hpclat-kernels-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return scratch


def roots() -> Iterator[Path]:
    if os.environ.get("HPCLAT_CACHE"):
        yield Path(os.environ["HPCLAT_CACHE"])
    with suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hpclat"
