"""The templates of jobs/ with stand-ins for SLURM's commands. tools/test-slurm runs them under a real one."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

JOBS = Path(__file__).parents[2] / "jobs"
# Like a site with KillOnBadExit=1, it reports a killed rank unless it is told not to kill.
SRUN = 'echo "$@"; case "$*" in *--kill-on-bad-exit=0*) exit $STATUS;; *) exit 143;; esac'


@pytest.fixture
def array_task(tmp_path):
    shutil.copytree(JOBS, tmp_path / "jobs")
    for name, script in ("srun", SRUN), ("scontrol", 'echo "scontrol $@"'):
        (tmp_path / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / name).chmod(0o755)

    def run(task, of, status=0, seeds="1 2 3"):
        template = tmp_path / "jobs/array.sbatch"
        template.write_text(template.read_text("utf-8").replace("seeds=(1 2 3)", f"seeds=({seeds})"), "utf-8")
        array = {"JOB_ID": 70, "TASK_ID": task, "TASK_COUNT": len(of), "TASK_MAX": max(of)}
        variables = {f"SLURM_ARRAY_{name}": str(value) for name, value in array.items()}
        variables |= {"PATH": f"{tmp_path}:{os.environ['PATH']}", "STATUS": str(status)}
        return subprocess.run(["bash", template], cwd=tmp_path, env=variables, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("tasks", [range(6), [3], [3, 5], range(4)])
def test_a_task_is_the_same_run_in_any_choice_of_tasks(array_task, tasks):
    done = array_task(3, of=tasks)
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith("--set beta=7.4 --set seed=1 --set output=results/beta7.4_seed1.h5\n")


@pytest.mark.parametrize(
    ("seeds", "tasks", "needed"), [("1 2 3", [3, 6], 5), ("1 2", range(6), 3), ("1 2 3 4", range(6), 7)]
)
def test_an_array_that_does_not_fit_the_runs_is_refused(array_task, seeds, tasks, needed):
    done = array_task(3, of=tasks, seeds=seeds)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"--array=0-{needed}" in done.stderr


@pytest.mark.parametrize(("status", "requeued"), [(75, True), (1, False)])
def test_only_a_clean_stop_is_requeued(array_task, status, requeued):
    done = array_task(3, of=[3], status=status)
    assert (done.returncode, "scontrol requeue 70_3" in done.stdout) == (status, requeued)
