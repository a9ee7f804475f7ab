"""Run files as editors save them and as people type them."""

import tomllib

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from run_files import load

from hpclat.errors import InputError
from hpclat.settings.text import as_toml

RUN = """\
output = "results/#1 True, m].h5"  # Müller's run
[lattice]
shape = [8, 8, 8]
beta = 5.0
[chain]
start = "hot"
thermalisation = 20
configurations = 10000
[gauge_fixing]
max_steps = 99
[gluon]
momenta = [[1, "pi", "m"], ["-m", 0, 0]]
average = false
"""


@pytest.fixture
def loaded(tmp_path):
    def load_bytes(content):
        (tmp_path / "run.toml").write_bytes(content)
        return load(tmp_path / "run.toml")

    return load_bytes


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"])
def test_encodings_and_line_ends(loaded, encoding, line_end):
    assert loaded(RUN.replace("\n", line_end).encode(encoding)) == load(tomllib.loads(RUN))


@pytest.mark.parametrize(
    ("usual", "typed"),
    [
        ("[lattice]", "[Lattice]"),
        ("beta = 5.0", "BETA = 5"),
        ("beta = 5.0", 'beta\u00a0= "5.0"'),
        ("10000", "1e4"),
        ("thermalisation", "thermalization"),
        ("gauge_fixing", "gauge-fixing"),
        ("max_steps", "MaxSteps"),
        ('"hot"', '"Hot"'),
        ("false", "False"),
        ('"pi", "m"', '"PI", "M"'),
        ('"pi", "m"], ["-m"', "pi, m], [-m"),
        ('"m"], ["-m"', "+m], [-1*M"),
        ("[8, 8, 8]", '"8x8x8"'),
        ("[8, 8, 8]", "[8.0, 8, 8]"),
    ],
)
def test_spellings(loaded, usual, typed):
    assert usual in RUN
    assert loaded(RUN.replace(usual, typed).encode()) == load(tomllib.loads(RUN))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RUN.replace("results", "données").encode("cp1252"), "line 1 .* save the file as UTF-8"),
        (RUN.replace("5.0", "5,0").encode(), "line 4, `beta = 5,0`"),
        (RUN.replace('"hot"', "“hot”").encode(), "line 6.*straight quotes"),
        (RUN.replace("5.0", "5.0\nbeta = 6").encode(), "line 5.*only once"),
        (RUN.replace("5.0", "5.0\nBeta = 6").encode(), "lattice.beta is given twice, as beta and as Beta"),
        (RUN.replace("results/", "results\\new").encode(), "output = .*separate folders with /"),
        (b"\x89HDF\r\n\x1a\n\0\0\0", "is not a run file"),
        (b"", "output is missing"),
    ],
)
def test_refusals(loaded, content, message):
    with pytest.raises(InputError, match=message):
        loaded(content)


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: No such file"):
        load(tmp_path / "absent.toml")


@given(st.lists(st.sampled_from(["#", "True", "m,", "pi]", "\u00a0", "'", '"', "\\", "x"])).map("".join))
@example('"#')
def test_mending_leaves_strings_alone(text):
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    literal = text.replace("'", "")
    toml = f"a = \"{escaped}\" # {text}\nb = '{literal}'\nc = \"\"\"{escaped}\n\"\"\"\nd = '''{literal}\n'''"
    assert tomllib.loads(as_toml(toml)) == tomllib.loads(toml)
