"""Kills run.toml at its first change to a file, at its second, and so on, each time in a folder of its own.

Arguments are overrides. This is a script so that it can fork, which is quick, before any MPI has started.
"""

import gc
import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

import hpclat

CHANGES = ("pwrite", "ftruncate", "replace", "unlink")


def die_at(moment):
    calls = itertools.count()

    def deadly(name, change):
        def counted(*arguments, **keywords):
            if next(calls) == moment:
                if name == "pwrite" and len(arguments[1]) > 8:  # tear the write; a single number is never split
                    descriptor, data, offset = arguments
                    change(descriptor, data[: len(data) // 2 - 1], offset)
                os.kill(os.getpid(), signal.SIGKILL)
            return change(*arguments, **keywords)

        return counted

    for name in CHANGES:
        setattr(os, name, deadly(name, getattr(os, name)))


run_file, overrides = Path("run.toml").resolve(), sys.argv[1:]
hpclat.run(run_file, overrides=[*overrides, "output=warm-up.h5"], quiet=True)
os.fsync = lambda descriptor: None  # a kill loses nothing that the kernel has been given
gc.freeze()  # or each child would copy every page that holds an object
for moment in itertools.count():
    folder = shutil.copytree("before", f"killed-{moment:03}")
    if (child := os.fork()) == 0:
        os.chdir(folder)
        die_at(moment)
        hpclat.run(run_file, overrides=overrides, quiet=True)
        os._exit(0)
    if (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
        sys.exit(status)
