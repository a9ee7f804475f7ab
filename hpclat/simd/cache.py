"""Compiling kernels, and keeping them on disk."""

import atexit
import hashlib
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
from numba.core.caching import FunctionCache

from hpclat.simd.machine import CPU, FEATURES

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILED = ("simd", "groups", "lattice", "gauge", "modes")  # the folders that machine code comes from

# Kernels allocate nothing, so they can do without reference counts.
njit: Any = partial(cast(Any, numba.njit), error_model="numpy", _nrt=False, no_cfunc_wrapper=True)


class KernelCache(FunctionCache):
    """numba's disk cache in our own folder. Whatever goes wrong with it costs a compilation, and no more."""

    def __init__(self, function: Callable[..., Any]) -> None:
        settings: Any = numba.config
        users_folder, settings.CACHE_DIR = settings.CACHE_DIR, str(folder())
        try:
            super().__init__(function)
        finally:
            settings.CACHE_DIR = users_folder

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # Where numba cannot use our folder after all, it falls back on one that every version shares.
        return *super()._index_key(sig, codegen), fingerprint()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            compiled = super().load_overload(sig, target_context)
        except (OSError, EOFError, pickle.UnpicklingError):  # cut short, as by a power cut
            with suppress(OSError):
                self.flush()
            return None
        # Processes that save two versions of a kernel at the same moment can leave one under the other's name.
        return compiled if compiled is not None and compiled.signature.args == tuple(sig) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # home folders are often at their quota
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    dispatcher = njit(function)
    with suppress(OSError, RuntimeError):  # no folder at all can be written
        dispatcher._cache = KernelCache(function)
    return dispatcher


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it. LLVM inlines much faster than numba's own `inline`."""
    return njit(forceinline=True, no_cpython_wrapper=True)(function)


@cache
def fingerprint() -> str:
    """Of all that shapes the machine code.

    numba itself notices changes to a kernel's own file only, and would go stale when a formula changes.
    """
    package = Path(__file__).parents[1]
    sources = [path.read_bytes() for folder in COMPILED for path in sorted((package / folder).rglob("*.py"))]
    versions = numba.__version__, llvmlite.__version__, sys.version
    return hashlib.sha256(repr((sources, CPU, FEATURES, versions)).encode()).hexdigest()[:16]


@cache
def folder() -> Path:
    """The first that can be written."""
    for candidate in (root / fingerprint() for root in roots()):
        with suppress(OSError):
            candidate.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=candidate).close()
            return candidate
    scratch = Path(tempfile.mkdtemp(prefix="hpclat-kernels-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return scratch


def roots() -> Iterator[Path]:
    if os.environ.get("HPCLAT_CACHE"):
        yield Path(os.environ["HPCLAT_CACHE"])
    with suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hpclat"
