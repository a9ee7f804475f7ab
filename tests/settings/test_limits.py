"""Whatever is too large gets one short message. The long texts here would take minutes if any cost were quadratic."""

import pytest
from run_files import load, section

from hpclat.cli import main
from hpclat.errors import InputError

LONG = 100_000
VALUES = {
    "lists": ("[" * LONG, "brackets more than 16 deep"),
    "tables": ("{a=" * LONG, "brackets more than 16 deep"),
    "dotted key": ("{" + "a." * LONG + "a=1}", "more than 16 dotted parts"),
    "quoted key": ("{" + '"a,=" . ' * LONG + "a=1}", "more than 16 dotted parts"),
    "digits": ("[[1, " + "9" * 5000 + "]]", "more than 1000 characters"),
    "hexadecimal": ("[[1, 0x" + "f" * 5000 + "]]", "more than 1000 characters"),
    "quoted digits": ('[[1, "' + "9" * 5000 + '"]]', "whole numbers"),
    "mistakes": ("[" + '"x",' * 5000 + "]", r"(?s)^5000 mistakes.*momenta\[19\].*\n  and 4980 more$"),
}
TEXTS = {
    "key": ("a." * 30_000 + "a = 1", "line 2 has a key of more than 16 dotted parts"),
    "section": ("[" + "a." * 30_000 + "a]", "line 2 has a key of more than 16 dotted parts"),
    "open string": ('a = "' + '\\"' * LONG, "not valid TOML"),
    "open long string": ('a = """' + '\n\\"""' * LONG, "not valid TOML"),
    "line ends": ("\r" * 2 * LONG + "?", f"line {2 * LONG + 2}"),
    "quoted name": ('"' + "a" * LONG + '" = 1', "unknown key"),
    "path": ('keep.folder = "' + "a/" * LONG + '"', "longer than 4000 bytes"),
    "time": ('job.wall_time = "' + "9" * 5000 + ':00:00"', "must be seconds"),
    "extent": (f"lattice.shape = [2, {2**20 + 2}]", "is too large"),
    "volume": ("lattice.shape = [1024, 1024, 1024, 1026]", "is too large"),
    "configurations": ("chain.configurations = 1e9", "100000000"),
    "sweeps": ("chain.overrelaxation = 1e9", "65535"),
}


def assert_refused(complaint, *arguments):
    with pytest.raises(InputError, match=complaint) as refusal:
        load(*arguments)
    assert len(str(refusal.value)) < 4000


@pytest.mark.parametrize(("value", "complaint"), VALUES.values(), ids=VALUES)
def test_a_value_in_a_file_or_an_option(value, complaint, tmp_path):
    (tmp_path / "run.toml").write_text(f'output = "out.h5"\n[gluon]\nmomenta = {value}')
    assert_refused(complaint, tmp_path / "run.toml")
    assert_refused(complaint, {"output": "out.h5"}, [f"gluon.momenta={value}"])


@pytest.mark.parametrize(("text", "complaint"), TEXTS.values(), ids=TEXTS)
def test_a_text(text, complaint, tmp_path):
    (tmp_path / "run.toml").write_text(f'output = "out.h5"\n{text}')
    assert_refused(complaint, tmp_path / "run.toml")


def test_long_lists(tmp_path):
    (tmp_path / "run.toml").write_text("a = [" + "," * 2_000_000)
    assert_refused("more than 2000000 of the marks", tmp_path / "run.toml")
    half = {"momenta": ["all"] * 100_001}
    assert_refused("200002 momenta or pairs", {"output": "out.h5", "gluon": half, "ghost": half})


def test_strings_and_comments_have_no_structure(tmp_path):
    name = "[{." * 20 + "h5"
    (tmp_path / "run.toml").write_text(f"# {name}\noutput = '{name}'")
    assert load(tmp_path / "run.toml").output.name == name
    assert load({}, [f"output={name}"]).output.name == name


def test_points_are_counted_before_they_are_made():
    with pytest.raises(InputError, match="make 2656615626 points"):
        section("gluon", momenta="all").expanded((1000,) * 4)
    with pytest.raises(InputError, match=f"make {1000 * 2**19} points"):
        section("three_gluon", pairs=[{"p": [0, "m"], "q": [1, 1]}] * 1000).expanded((2, 2**20))


def test_the_count_of_points_is_exact(monkeypatch):
    gluon, shape = section("gluon", momenta=["all", [1, "m", "2m", 0], [1, 1, 1, 1]]), (4, 6, 8, 6)
    count = len(gluon.expanded(shape).momenta)
    monkeypatch.setattr("hpclat.correlators.correlator.MOST_POINTS", count - 1)
    with pytest.raises(InputError, match=f"make {count} points"):
        gluon.expanded(shape)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--ranks", "9" * 30], "at most 1048576 ranks"),
        (["--grid", "1," * LONG], "at most 4 axes"),
        (["--grid", "1000,1000,1000"], "1048576 ranks"),
        (["--set", "seed=1"] * LONG, "at most 1000 options"),
    ],
)
def test_options(words, complaint, capsys):
    assert main(["run", "run.toml", "--dry-run", *words]) == 2
    assert complaint in capsys.readouterr().err
