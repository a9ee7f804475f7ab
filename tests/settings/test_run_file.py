"""Defaults, limits and the messages for mistakes."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from launching import hpclat
from run_files import RunFile, load

from hpclat.errors import InputError
from hpclat.settings import GaugeFixing
from hpclat.settings.keys import tables

KEYS = ["output", "seed"] + [f"{name}.{key}" for name, model in tables(RunFile).items() for key in model.model_fields]
TIMES = {"90": 90, "90s": 90, "15m": 900, "1.5H": 5400, "1h 30min": 5400, "01:02:03": 3723, "2-01:00:00": 176400}


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("lattice.shape = [8, 7, 8]", "even"),
        ("lattice.shape = [8, 0]", "at least 2"),
        ("lattice.shape = [8]", "2, 3 or 4"),
        ("lattice.shape = [8, 8, 8, 8, 8]", "2, 3 or 4"),
        ("lattice.beta = -1", "greater than or equal to 0"),
        ("lattice.beta = nan", "finite"),
        ("lattice.beta = inf", "finite"),
        ("lattice.beta = true", "must be a number"),
        ('lattice.beta = "5,2"', "must be a number"),
        ("seed = -1", "greater than or equal to 0"),
        ("seed = 1e+17", "write out its digits"),
        ("chain.configurations = 2.5", "whole number"),
        ("chain.separation = 0", "greater than or equal to 1"),
        ("gauge_fixing.omega = 2", "less than 2"),
        ("gauge_fixing.omega = 0.9", "greater than or equal to 1"),
        ("gauge_fixing.theta = 100000000000000.0", "less than 1"),
        ("gauge_fixing.copies = 65536", "65535"),
        ('gauge_fixing.method = "cg"', "'overrelaxation' or 'fourier'"),
        ("solver.tolerance = 0", "greater than 0"),
        ('keep.gauge_fixed = "maybe"', "true or false"),
        ('job.wall_time = "10:30"', "hours and minutes, or minutes and seconds"),
        ('job.wall_time = "1-12"', "D-HH:MM:SS"),
        ('job.wall_time = "1h30"', "D-HH:MM:SS"),
        ('output = "results/"', "not a folder"),
    ],
)
def test_a_mistake_is_named_with_its_key_and_value(settings_with, setting, complaint):
    with pytest.raises(InputError, match=f"^{re.escape(setting)}: .*{complaint}"):
        settings_with(setting)


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"lattice": {"betta": 5}}, "lattice.betta = 5: unknown key. Did you mean beta?"),
        ({"chain": {"beta": 5}}, "It belongs in [lattice]"),
        ({"chain": {"Seed": 5}}, "It belongs above the first section"),
        ({"chain": {"tolerence": 0.1}}, "Did you mean solver.tolerance or fermion.tolerance?"),
        ({"gluons": {}}, "[gluons]: unknown section. Did you mean gluon?"),
        ({"solver": {"xyz": 1}}, "tolerance, max_iterations"),
    ],
)
def test_unknown_keys(settings_with, changes, advice):
    with pytest.raises(InputError, match=re.escape(advice)):
        settings_with(**changes)


def test_all_mistakes_come_in_one_message(settings_with):
    with pytest.raises(InputError) as refusal:
        settings_with("beta=-1", "nonsense=1", seed=0.5, gluon={"momenta": [[1, 1]]})
    heading, *lines = str(refusal.value).splitlines()
    assert heading.startswith("4 mistakes")
    assert [line.split()[0] for line in lines] == ["--set", "seed", "lattice.beta", "gluon.momenta[0]"]


@pytest.mark.parametrize(("text", "seconds"), TIMES.items())
def test_times(settings_with, text, seconds):
    assert settings_with(f"wall_time={text}").job.wall_time == seconds


def test_the_gauge_is_fixed_only_where_needed(settings_with):
    assert settings_with().gauge_fixing is None
    assert settings_with(keep={}).gauge_fixing is None
    assert settings_with(keep={"gauge_fixed": True}).gauge_fixing == GaugeFixing()
    assert settings_with(ghost={"momenta": "all"}).gauge_fixing == GaugeFixing()
    assert settings_with(gauge_fixing={}).gauge_fixing == GaugeFixing()


def test_home_is_expanded(settings_with):
    settings = settings_with("output=~/a.h5", "start=~/b", "folder=~/c")
    paths = settings.output, Path(settings.chain.start), settings.keep.folder
    assert paths == (Path.home() / "a.h5", Path.home() / "b", Path.home() / "c")


def test_numpy_values_are_taken(settings_with):
    given = settings_with(seed=np.int64(3), gluon={"momenta": np.eye(3, dtype=int)[:1], "average": np.False_})
    assert given == settings_with(seed=3, gluon={"momenta": [[1, 0, 0]], "average": False})


def test_for_run(settings_with, caplog):
    assert settings_with().for_run().chain.separation == 12
    assert settings_with("separation=5", "keep.every=10").for_run().chain.separation == 5
    assert not caplog.text
    settings_with(gluon={"momenta": "all", "every": 11}).for_run()
    assert "gluon.every = 11 is more than chain.configurations = 10" in caplog.text
    with pytest.raises(InputError, match=r"(?s)lattice\.shape is missing.*lattice\.beta.*chain\.configurations"):
        load({"output": "out.h5"}).for_run()


def test_the_number_of_updates_fits_32_bits(settings_with):
    assert settings_with(f"thermalisation={2**32 - 121}").for_run()
    with pytest.raises(InputError, match=f"make {2**32} updates"):
        settings_with(f"thermalisation={2**32 - 120}").for_run()


def test_for_measure(settings_with):
    bare = settings_with(lattice={}, gluon={"momenta": [[1, 5]]})
    assert bare.for_measure((4, 6), 2.3, "SU(3)").lattice.model_dump() == {
        "group": "SU(3)",
        "shape": (4, 6),
        "beta": 2.3,
        "action": None,
        "order": None,
    }
    assert bare.for_measure((4, 6), math.nan, "SU(2)").lattice.beta is None
    for header in (None, float(np.float32(2.3))):
        assert settings_with("beta=2.3").for_measure((4, 6, 8), header, "SU(2)").lattice.beta == 2.3
    with pytest.raises(InputError, match=r"gluon\.momenta\[0\] = \[1, 5\]: lies outside"):
        bare.for_measure((6, 4), None, "SU(2)")
    with pytest.raises(InputError, match=r"(?s)shape = \[4, 6, 8\].*\[8, 6, 4\].*beta = 5\.0.*5\.0001"):
        settings_with().for_measure((8, 6, 4), 5.0001, "SU(2)")
    with pytest.raises(InputError, match=r"lattice.group = SU\(2\), but the configurations hold SU\(3\) links"):
        settings_with("group=su2").for_measure((4, 6, 8), None, "SU(3)")


scalars = st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=4), st.dates(), st.times())
anything = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from("pqx"), inner))


@given(anything)
def test_any_value_under_any_key_is_taken_or_refused_cleanly(value):
    for key in [*KEYS, *tables(RunFile)]:
        section, _, name = key.rpartition(".")
        try:
            settings = load({"output": "out.h5"} | ({section: {name: value}} if section else {name: value}))
        except InputError as error:
            assert (section or name) in str(error)
        else:
            assert load(settings.model_dump(mode="json")) == settings


def test_init_prints_a_run_file_whose_hidden_keys_all_work(tmp_path):
    text = hpclat("init").stdout
    (tmp_path / "as-is.toml").write_text(text, encoding="ascii")
    assert load(tmp_path / "as-is.toml").for_run().vertex
    (tmp_path / "all.toml").write_text(re.sub(r"(?m)^# (?=\w+ = |\[)", "", text))
    settings = load(tmp_path / "all.toml")
    (tmp_path / "quarks.toml").write_text("\n".join(re.findall(r"(?m)^## (.*)", text)))
    quarks = load(tmp_path / "quarks.toml", ["output=a.h5", "shape=8,8,8,16"])
    shown = {
        key for name in tables(RunFile) for key in (getattr(settings, name) or getattr(quarks, name)).model_fields_set
    }
    assert shown >= {key.partition(".")[2] for key in KEYS if "." in key}
    assert load(settings.model_dump(mode="json")) == settings


def test_the_manual_lists_every_key():
    manual = (Path(__file__).parents[2] / "docs/run-file.md").read_text(encoding="utf-8")
    assert [key for key in KEYS if f"`{key.rpartition('.')[2]}`" not in manual] == []


@pytest.mark.parametrize(
    ("extent", "fixing", "method"),
    [(128, {}, "overrelaxation"), (256, {}, "fourier"), (256, {"omega": 1.99}, "overrelaxation")],
)
def test_the_default_method_suits_the_lattice(extent, fixing, method):
    settings = load({"output": "unused.h5", "gauge_fixing": fixing})
    assert settings.for_measure([8, extent], None, "SU(2)").gauge_fixing.method == method
