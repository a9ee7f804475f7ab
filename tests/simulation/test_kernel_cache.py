"""numba's own cache would miss a change to a formula in another file."""

import re
import shutil
from pathlib import Path

import launching
import pytest

import hpclat

KERNEL = """
from hpclat.simd.cache import kernel
from hpclat.groups.trial_formula import value


@kernel
def answer():
    return value()
"""
FORMULA = """
from hpclat.simd.cache import inline


@inline
def value():
    return {}
"""
SCRIPT = "from hpclat.gauge.trial import answer; print(answer(), 'cached' if answer.stats.cache_hits else 'compiled')"
# As when a quota lets our folder be made, but none within it.
REFUSING_OUR_FOLDER = "import hpclat.simd.cache as cache; cache.folder = lambda: '/proc/hpclat'; "


@pytest.mark.parametrize("prelude", ["", REFUSING_OUR_FOLDER], ids=["our folder", "numba's folder"])
def test_a_changed_formula_is_compiled_anew(prelude, folder):
    package = shutil.copytree(Path(hpclat.__file__).parent, folder / "hpclat")
    (package / "gauge/trial.py").write_text(KERNEL)
    for value, expected in (1, "1 compiled"), (1, "1 cached"), (22, "22 compiled"):
        (package / "groups/trial_formula.py").write_text(FORMULA.format(value))
        (package / "gauge/unrelated.py").write_text(f"# {expected}")
        done = launching.python("-c", prelude + SCRIPT, env={"HPCLAT_CACHE": str(folder / "cache")})
        assert done.stdout.strip() == expected, done.stderr


def test_the_package_imports_itself_only_in_ways_that_the_fingerprint_follows():
    sources = [path.read_text() for path in Path(hpclat.__file__).parent.rglob("*.py")]
    compiled = [text for text in sources if re.search("^@(kernel|inline|formula)", text, re.M)]
    assert compiled
    assert not [text for text in compiled if re.search(r"^(import hpclat|from \.)", text, re.M)]
