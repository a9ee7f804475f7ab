"""The ensembles, and running as many of them at a time as there are cores."""

import os
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CONFIGS = Path(__file__).parents[2] / "configs"
EXTENTS = 24, 16, 12, 8  # of the volume series, beside the paper's 32
ENSEMBLES = {
    "4d-beta2.3": "questions/4d-beta2.3.toml",
    **{f"volume-{extent}": "questions/volume.toml" for extent in EXTENTS},
    "2d-beta8": "paper/2d-beta8.toml",
    "3d-beta5": "paper/3d-beta5.toml",
    "3d-beta7.4": "paper/3d-beta7.4.toml",
}
SMALLER = {
    "quick": {"thermalisation": 200, "separation": 4, "configurations": 80},
    "tiny": {"thermalisation": 20, "separation": 1, "configurations": 6},
}


def overrides(name: str, mode: str | None, configurations: int | None) -> dict[str, object]:
    changes: dict[str, object] = dict(SMALLER[mode]) if mode else {}
    run_file = tomllib.loads((CONFIGS / ENSEMBLES[name]).read_text())
    if name.startswith("volume-"):
        changes["shape"] = [int(name.removeprefix("volume-"))] * 3
    elif mode == "tiny":
        changes["shape"] = [extent // 2 for extent in run_file["lattice"]["shape"]]
    if configurations is not None and name.startswith("3d-"):
        changes["configurations"] = configurations
    if mode and "vertex" in run_file:
        changes["vertex.every"] = 8 if mode == "quick" else 1
    return changes


def announce(line: str) -> None:
    print(f"{line}\n", end="", flush=True)  # in one write, or two threads' lines run together


def run_all(mode: str | None, configurations: int | None, folder: Path) -> int:
    """Return the status of the first run that did not finish, or 0."""
    folder.mkdir(parents=True, exist_ok=True)

    def run(name: str) -> int:
        changes = overrides(name, mode, configurations) | {"output": folder / f"{name}.h5"}
        command = [sys.executable, "-m", "hpclat", "run", str(CONFIGS / ENSEMBLES[name])]
        command += [f"--set={key}={value}" for key, value in changes.items()]
        log = folder / f"{name}.log"
        announce(f"{name}: running, see {log}")
        with log.open("a") as stream:
            process = subprocess.Popen(command, stdout=stream, stderr=stream)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        ending = f"stopped with status {process.returncode}" if process.returncode else "done"
        announce(f"{name}: {ending} after {(usage.ru_utime + usage.ru_stime) / 60:.1f} min of CPU")
        return process.returncode

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(cores) as pool:
        try:
            return next(filter(None, list(pool.map(run, ENSEMBLES))), 0)
        except KeyboardInterrupt:  # the runs have had it too, and are saving their work
            pool.shutdown(cancel_futures=True)
            return 75
