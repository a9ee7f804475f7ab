"""Launchers, MPI libraries and folders as clusters have them."""

import os
import re
import shutil
from pathlib import Path

import h5py
import launching
import pytest
from cluster.runs import NO_MPI, assert_identical, error_of
from fields import REFERENCE, VALUES

import hpclat
from hpclat.cli import main
from hpclat.lattice.launchers import launcher

OPEN_MPI = "openmpi" in launching.MPIEXEC[0]
CHECKOUT = Path(hpclat.__file__).parents[1]


def assert_compiles_and_computes(command, **options):
    """`info` has the fewest kernels to compile."""
    done = command("info", REFERENCE / "landau_6x8.npy", **options)
    (found,) = re.findall(r"^plaquette +(\S+)", done.stdout, re.M)
    assert float(found) == pytest.approx(VALUES["6x8"]["plaquette"], abs=1e-14)
    return done


def test_doctor_names_the_set_up_and_checks_it(folder):
    lines = launching.hpclat("doctor", ranks=2).stdout.splitlines()
    found = {line[:14].strip(): line[14:] for line in lines}
    assert found["MPI library"].startswith("Open MPI" if OPEN_MPI else "MPICH")
    assert ("Open MPI" if OPEN_MPI else "MPICH") in found["launcher"]
    assert found["ranks"].startswith("2 ")
    assert ("mpio driver" if h5py.get_config().mpi else "MPI-IO") in found["HDF5"]
    assert "doubles" in found["vector width"]
    assert list(Path(found["kernel cache"]).rglob("*.nbc"))
    assert sum(line.startswith("ok ") for line in lines) == 6
    assert [path.name for path in folder.iterdir()] == ["run.toml"]


def test_doctor_fails_if_the_update_is_wrong(monkeypatch, capsys):
    monkeypatch.setattr("hpclat.gauge.chain.Chain.heat_bath", lambda chain: None)
    assert main(["doctor", "--group", "su3"]) == 1
    assert "FAILED        SU(3): the 2D plaquette" in capsys.readouterr().out


def test_a_launcher_that_leaves_each_rank_alone_is_refused(folder):
    as_srun_without_pmi = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
    done = launching.hpclat("run", "run.toml", env=as_srun_without_pmi, status=2)
    assert "the launcher does not match the MPI library" in error_of(done)
    assert [path.name for path in folder.iterdir()] == ["run.toml"]


def test_the_launcher_of_another_mpi_is_refused(folder, monkeypatch):
    mpich, open_mpi = [CHECKOUT / ".venv/bin/mpiexec"], ["mpiexec.openmpi", "--allow-run-as-root", "--oversubscribe"]
    other = mpich if OPEN_MPI else open_mpi
    if not shutil.which(other[0]):
        pytest.skip(f"needs {other[0]}")
    monkeypatch.setattr(launching, "MPIEXEC", other)
    done = launching.hpclat("run", "run.toml", ranks=2, status=2)
    assert "the launcher does not match the MPI library" in error_of(done)
    assert [path.name for path in folder.iterdir()] == ["run.toml"]


def test_one_process_needs_no_launcher_and_no_network(mounts):
    mounts.hpclat("run", "run.toml", "--dry-run", within=["unshare", "--net"])


def test_a_batch_script_is_no_launcher(monkeypatch):
    monkeypatch.setattr("os.environ", {"SLURM_NTASKS": "8", "SLURM_PROCID": "0"})
    assert launcher() is None


def test_a_command_typed_in_an_interactive_step_runs_alone(unbroken, monkeypatch):
    shell = {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "40001", "SLURM_TASK_PID": "1"}
    launching.hpclat("info", unbroken, env=shell)
    for of_an_inner_srun in {"SLURM_TASK_PID": str(os.getpid())}, {"SLURM_PROCID": "3"}:
        monkeypatch.setattr("os.environ", shell | of_an_inner_srun)
        assert launcher().size == 8


@pytest.mark.skipif(h5py.get_config().mpi, reason="a parallel h5py is itself linked to an MPI library")
class TestWithoutMpi:
    def test_one_process_runs(self, unbroken):
        launching.hpclat("run", "run.toml", env=NO_MPI)
        assert_identical("out.h5", unbroken)

    def test_a_launcher_is_told_how_to_get_it(self, folder):
        assert "pip install mpich" in error_of(launching.hpclat("run", "run.toml", ranks=2, env=NO_MPI, status=2))
        assert [path.name for path in folder.iterdir()] == ["run.toml"]


def test_ranks_fill_an_empty_kernel_cache_together_and_mend_a_damaged_one(folder):
    cache = {"HPCLAT_CACHE": str(folder / "cache")}
    assert_compiles_and_computes(launching.hpclat, ranks=2, env=cache)

    for pattern in "*.wrap_strips*.nbc", "plaquette.plaquette_sums*.nbi":
        (path,) = Path("cache").rglob(pattern)
        path.write_bytes(path.read_bytes()[:100])
    done = assert_compiles_and_computes(launching.hpclat, env=cache | {"NUMBA_DEBUG_CACHE": "1"})
    assert done.stdout.count("data saved") == 2
    assert "data loaded" in done.stdout


@pytest.mark.parametrize("state", ["ro", "size=4k"], ids=["read-only", "full"])
def test_a_read_only_installation_and_a_useless_home(state, mounts, folder):
    home, installation = folder / "home", CHECKOUT / "hpclat"
    home.mkdir()
    mounts.mount("-t", "tmpfs", "-o", state, "home", home)
    mounts.mount("--bind", "-o", "ro", installation, installation)
    assert_compiles_and_computes(mounts.hpclat, env={"HOME": str(home), "XDG_CACHE_HOME": "", "HPCLAT_CACHE": ""})
    assert not list(mounts.outside(home).rglob("*.nbc"))
