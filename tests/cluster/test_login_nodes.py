"""One process where MPI cannot start, other libraries in the process, and locales that are not UTF-8."""

import io
import shutil
import subprocess
from pathlib import Path

import launching
import pytest
from fields import REFERENCE

import hpclat
from hpclat import printing
from hpclat.cli import COMMANDS, main
from hpclat.lattice.launchers import is_alone

STEP = {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "0"}
SHELL = STEP | {"SLURM_PTY_PORT": "40001", "SLURM_TASK_PID": "1"}
PMI = {"PMI_SIZE": "2", "PMI_RANK": "0", "PMI_FD": "9"}
ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.mark.parametrize(
    ("variables", "alone"),
    [
        ({}, True),
        ({"SLURM_NTASKS": "8", "SLURM_PROCID": "0", "PMIX_MCA_psec": "native"}, True),  # a batch script
        (PMI | {"PMI_SIZE": "1"}, True),
        (STEP | {"SLURM_STEP_NUM_TASKS": "1"}, True),
        (SHELL, True),
        (SHELL | PMI, True),  # MpiDefault=pmi2
        (SHELL | {"PMIX_RANK": "0"}, True),  # MpiDefault=pmix
        (SHELL | PMI | {"MPI_LOCALRANKID": "0"}, False),  # MPICH's mpiexec, typed in that shell
        (SHELL | {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"}, False),
        (STEP | {"SLURM_STEP_NUM_TASKS": "1", "PMI_PORT": "node:40002"}, False),  # a launcher within one task
        *((variables, False) for variables in (STEP, PMI, {"PMIX_RANK": "0"}, {"PALS_RANKID": "0"})),
    ],
)
def test_which_processes_are_alone(monkeypatch, variables, alone):
    monkeypatch.setattr("os.environ", variables)
    assert is_alone() == alone


def test_every_command_works_alone_where_mpi_cannot_start_and_the_locale_is_ascii():
    shutil.copy(REFERENCE / "landau_6x8.npy", "配置.npy")
    Path("run.toml").write_text(
        'output = "out.h5"  # β = 8\n'
        "lattice = { shape = [6, 8], beta = 8 }\n"
        "chain = { thermalisation = 2, configurations = 2 }\n",
        "utf-8",
    )
    script = """
import sys
from hpclat.cli import main
for words in (
    ["info", sys.argv[1]],
    ["convert", sys.argv[1], "cfg.1.h5"],
    ["run", "run.toml", "--dry-run"],
    ["run", "run.toml"],
    ["info", "out.h5"],
    ["measure", "run.toml", sys.argv[1], "--set", "output=measured.h5"],
):
    assert main(words) == 0, words
assert main(["run", "run.toml", "--set", f"output={sys.argv[1]}.h5"]) == 2  # its results could not record that name
assert "mpi4py.MPI" not in sys.modules or not sys.modules["mpi4py.MPI"].Is_initialized()
"""
    done = launching.python("-c", script, "配置.npy", env=ASCII | {"UCX_TLS": "rc"})
    assert done.returncode == 0, done.stderr
    assert "配置.npy (npy)" in done.stdout and "beta = 8" in done.stdout


def test_the_fft_is_right_where_another_library_has_fftws_names():
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    source = "void *fftw_plan_guru_dft(void) { return 0; }"  # as MKL answers for most batches
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", "mkl.so"], input=source, text=True, check=True)
    script = """
import ctypes, numpy as np
ctypes.CDLL("./mkl.so", ctypes.RTLD_GLOBAL)
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.fourier import Fourier
from hpclat.lattice.world import World
field = np.random.default_rng(0).normal(size=(4, 8))
found = Fourier(Decomposition(World(), field.shape), 1, complex).of(field)
np.testing.assert_allclose(found, np.fft.ifftn(field, norm="forward").ravel())
"""
    done = launching.python("-c", script)
    assert done.returncode == 0, done.stderr


@pytest.fixture
def latin_1(monkeypatch):
    """Makes the output a terminal in that encoding, and gives what it has shown."""

    def start():
        monkeypatch.setattr("sys.stdout", stream := io.TextIOWrapper(io.BytesIO(), "latin-1", write_through=True))
        return lambda: stream.buffer.getvalue().decode("latin-1")

    return start


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_in_latin_1(latin_1, command):
    shown = latin_1()
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"hpclat {command}" in shown() and "\\u" not in shown()


def test_a_basis_in_latin_1(latin_1):
    shown = latin_1()
    assert main(["basis", "gluon", "--shape", "8,8,8", "--p", "1,2,3"]) == 0
    assert "8×8×8" in shown() and "\\u" not in shown()


def test_a_script_prints_in_latin_1(latin_1):
    shown = latin_1()
    hpclat.run("run.toml", overrides=["configurations=1", "thermalisation=0"])
    assert "beta = " in shown()


def test_what_a_locale_lacks_is_spelt_out():
    text = "θ ≤ 10⁻¹⁴ on 8³×16, Λ p̂ 配"
    assert text.encode("ascii", printing.SPELL_OUT) == rb"theta <= 10^-14 on 8^3x16, Lambda p_hat \u914d"
    assert text.encode("latin-1", printing.SPELL_OUT).decode("latin-1").startswith("theta <= 10^-14 on 8³×16")
