import multiprocessing
import os
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from hpclat.groups import Group
from hpclat.symmetry.momenta import orbit_representatives
from tools.benchmarks.common import BETA, Shape, name

P2_MAX = 2.5


def run(group: Group, shape: Shape, configurations: list[int], ensembles: int) -> None:
    """Time `hpclat analyse` on synthetic data: both propagators at every orbit, both vertices and all triangles.

    Several ensembles go through an analysis file to their continuum limits, without the tensor structures.
    """
    for count in configurations:
        with tempfile.TemporaryDirectory() as folder:
            path = prepare(Path(folder), group, shape, count, ensembles)
            size = sum(each.stat().st_size for each in Path(folder).iterdir())
            print(
                f"{name(shape)}, {ensembles} × {count} configurations, {size / 1e9:.2f} GB: {analyse(path)}", flush=True
            )


def prepare(folder: Path, group: Group, shape: Shape, count: int, ensembles: int) -> Path:
    """It gives the file to analyse."""
    text = "[continuum]\n"
    for seed in range(1, ensembles + 1):
        # In a process of its own, or the analysis would inherit this one's peak memory.
        arguments = folder / f"{seed}.h5", group, shape, count, seed
        writer = multiprocessing.get_context("fork").Process(target=write, args=arguments)
        writer.start()
        writer.join()
        text += f'[ensembles.e{seed}]\nfiles = "{seed}.h5"\nspacing = "{0.06 + 0.004 * seed:.4f}(5)fm"\n'
    (folder / "paper.toml").write_text(text, encoding="utf-8")
    return folder / ("paper.toml" if ensembles > 1 else "1.h5")


def write(path: Path, group: Group, shape: Shape, count: int, seed: int) -> None:
    """Noise about the tree-level propagators, and about constants."""
    sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))
    from analysis import synthetic

    rng, d, beta = np.random.default_rng(seed), len(shape), BETA[group.name][len(shape)]

    def noisy(mean: np.ndarray) -> np.ndarray:
        noise = 1 + 0.2 * synthetic.autocorrelated(rng, (count, len(mean)), tau=0.7)
        return noise.reshape(*noise.shape, *[1] * (mean.ndim - 1)) * mean

    def gluon(n: np.ndarray) -> np.ndarray:
        return synthetic.tree_level(n, shape) * (group.colours / (2 * beta))

    def ghost(n: np.ndarray) -> np.ndarray:
        return np.trace(synthetic.tree_level(n, shape), axis1=1, axis2=2) / (d - 1)

    def vertex(rank: int) -> np.ndarray:
        return 1j * (1 + rng.normal(size=(count, len(q), *[d] * rank)))

    n, q = orbit_representatives(shape), np.array([[1, *[2] * (d - 2), m] for m in range(1, shape[-1] // 2 + 1)])
    p = np.ones_like(q)
    ghosts = {"ghost_p": noisy(ghost(p)), "ghost_q": noisy(ghost(q)), "gluon_k": noisy(gluon(p + q)) + 0j}
    gluons = {f"gluon_{leg}": noisy(gluon(each)) + 0j for leg, each in zip("pqk", (p, q, p + q), strict=True)}
    synthetic.write(
        *(path, shape, count),
        beta=beta,
        seed=seed,
        attributes={"group": group.name},
        gluon=synthetic.correlator("all", momenta=n, tensor=noisy(gluon(n))),
        ghost=synthetic.correlator("all", momenta=n[1:], value=noisy(ghost(n[1:]))),
        vertex=synthetic.correlator(p=p, q=q, vector=vertex(1), **ghosts),
        three_gluon=synthetic.correlator(p=p, q=q, tensor=vertex(3), **gluons),
        triangles=synthetic.triangles(rng, shape, P2_MAX, count, lambda p2: 1, 2 * beta / group.colours),
    )


def analyse(path: Path) -> str:
    command = [sys.executable, "-m", "hpclat", "analyse", str(path), "--out", str(path.parent)]
    silent = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    start, together = time.perf_counter(), 0
    process = os.posix_spawn(sys.executable, command, os.environ, file_actions=silent)
    while not (ended := os.wait4(process, os.WNOHANG))[0]:
        together = max(together, memory(process))
        time.sleep(2)  # a look at the memory takes some time itself
    elapsed, (_, status, usage) = time.perf_counter() - start, ended
    if status:
        sys.exit("the analysis failed")
    peak = max(together, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
    return f"{elapsed:.0f} s elapsed, {usage.ru_utime + usage.ru_stime:.0f} s of CPU, {peak / 1e9:.2f} GB at most"


def memory(process: int) -> int:
    """With its workers, and shared pages counted once. Only Linux has workers, and tells."""
    try:
        own = re.findall(r"^Pss: +(\d+)", Path(f"/proc/{process}/smaps_rollup").read_text(), re.MULTILINE)
        workers = Path(f"/proc/{process}/task/{process}/children").read_text().split()
    except OSError:
        return 0
    return 1024 * sum(map(int, own)) + sum(memory(int(each)) for each in workers)
