"""numba's own cache would miss a change to a formula in another file."""

import shutil
from pathlib import Path

import launching
import pytest

import hpclat

KERNEL = """
from hpclat.kernels.cache import kernel
from hpclat.kernels.trial_formula import value


@kernel
def answer():
    return value()
"""
FORMULA = """
from hpclat.kernels.cache import inline


@inline
def value():
    return {}
"""
SCRIPT = "from hpclat.kernels.trial import answer; print(answer(), 'cached' if answer.stats.cache_hits else 'compiled')"
# As when a quota lets our folder be made, but none within it.
REFUSING_OUR_FOLDER = "import hpclat.kernels.cache as cache; cache.folder = lambda: '/proc/hpclat'; "


@pytest.mark.parametrize("prelude", ["", REFUSING_OUR_FOLDER], ids=["our folder", "numba's folder"])
def test_a_changed_formula_is_compiled_anew(prelude, folder):
    kernels = shutil.copytree(Path(hpclat.__file__).parent, folder / "hpclat") / "kernels"
    (kernels / "trial.py").write_text(KERNEL)
    for value, expected in (1, "1 compiled"), (1, "1 cached"), (22, "22 compiled"):
        (kernels / "trial_formula.py").write_text(FORMULA.format(value))
        done = launching.python("-c", prelude + SCRIPT, env={"HPCLAT_CACHE": str(folder / "cache")})
        assert done.stdout.strip() == expected, done.stderr


def test_kernels_use_nothing_of_hpclat_that_the_fingerprint_leaves_out():
    for path in (Path(hpclat.__file__).parent / "kernels").rglob("*.py"):
        imports = [line for line in path.read_text().splitlines() if line.startswith(("from hpclat", "import hpclat"))]
        assert all(line.split()[1].startswith("hpclat.kernels") for line in imports), path
