"""Compiling kernels, and keeping them on disk."""

import atexit
import hashlib
import os
import pickle
import re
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

IMPORT = re.compile(r"^from (hpclat[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

# Kernels allocate nothing, so they can do without reference counts.
njit: Any = partial(cast(Any, numba.njit), error_model="numpy", _nrt=False, no_cfunc_wrapper=True)


class KernelCache(FunctionCache):
    """numba's disk cache in our own folder. Whatever goes wrong with it costs a compilation, and no more."""

    def __init__(self, function: Callable[..., Any]) -> None:
        settings: Any = numba.config
        self._fingerprint = fingerprint(function.__module__)
        users_folder, settings.CACHE_DIR = settings.CACHE_DIR, str(Path(folder(), self._fingerprint))
        try:
            super().__init__(function)
        finally:
            settings.CACHE_DIR = users_folder

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # Where numba cannot use our folder after all, it falls back on one that every version shares.
        return *super()._index_key(sig, codegen), self._fingerprint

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
def fingerprint(module: str) -> str:
    """Of all that shapes a module's machine code: its source, all of ours that it imports, the CPU and the compiler.

    numba itself notices changes to a kernel's own file only, and would go stale when a formula changes.
    """
    modules, waiting = set(), {module, "hpclat.groups"}  # a group reaches a kernel as an argument
    while waiting:
        modules |= waiting
        waiting = {name for each in waiting for name in imported_by(each)} - modules
    versions = numba.__version__, llvmlite.__version__, sys.version
    return hashlib.sha256(repr(([*map(source, sorted(modules))], CPU, FEATURES, versions)).encode()).hexdigest()[:16]


def imported_by(module: str) -> Iterator[str]:
    """The modules that it imports from, and the imported names, which may be modules too."""
    for origin, names in IMPORT.findall(source(module)):
        yield origin
        yield from (f"{origin}.{name}" for name in re.findall(r"\w+", names))


@cache
def source(module: str) -> str:
    path = Path(__file__).parents[2].joinpath(*module.split("."))
    files = (file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file())
    return "".join(file.read_text("utf-8") for file in files)


@cache
def folder() -> Path:
    """The first that can be written."""
    for candidate in roots():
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
