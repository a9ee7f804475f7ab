import re
from pathlib import Path

import pytest
from pydantic import create_model
from run_files import load

from hpclat.correlators import Correlator, Legs
from hpclat.errors import InputError

LINE = {"momenta": [[0, 0, "m"]]}


def test_values_are_toml_or_bare_words(settings_with):
    settings = settings_with("lattice.beta=2", "Max-Steps = 1e3", "start=hot", "shape=8,8", "gluon.momenta=[[1,m]]")
    assert settings == settings_with(
        lattice={"shape": [8, 8], "beta": 2},
        chain={"configurations": 10, "start": "hot"},
        gauge_fixing={"max_steps": 1000},
        gluon={"momenta": [[1, "m"]]},
    )


@pytest.mark.parametrize("name", ["100", "1e4", "true", "2026-01-01", "5#1.h5", "a=b c.h5", "b5.0/m,1.h5"])
def test_a_path_stays_as_typed(settings_with, name):
    assert settings_with(f"output={name}").output == Path(name)


def test_the_last_override_wins_whatever_the_spelling(settings_with):
    settings = settings_with("thermalisation=2", "Chain.Thermalization=3", chain={"THERMALIZATION": 1})
    assert settings.chain.thermalisation == 3


def test_a_whole_section_can_be_set(settings_with):
    assert settings_with("keep={ Every = 2 }").keep.every == 2


def test_a_shared_key_goes_to_the_only_section_present(settings_with):
    assert settings_with("every=2", ghost=LINE).ghost.every == 2
    with pytest.raises(InputError, match=r"could be gluon\.every or ghost\.every: say which"):
        settings_with("every=2", ghost=LINE, gluon=LINE)


def test_bare_keys_mean_what_they_did_before_other_sections_had_them(settings_with):
    solver = settings_with("max_iterations=7", "block=2", "tolerance=1e-9").solver
    assert (solver.max_iterations, solver.block, solver.tolerance) == (7, 2, 1e-9)
    vertex = {"pairs": [{"p": [0, 0, 1], "q": [0, 1, 0]}]}
    settings = settings_with("source=point", "ghost.momenta=all", vertex=vertex)
    assert (settings.ghost.source, settings.vertex.source) == ("point", "plane")


@pytest.mark.parametrize("key", ["order", "action", "skip_bad", "ensemble", "flow", "kappa", "seconds", "wants"])
def test_a_bare_key_of_a_scripts_correlator_stays_its_own(key):
    class Own(Correlator):
        name, legs = "own", Legs(["gluon", "gluon"])

        def bare(self, modes, p):
            raise NotImplementedError

    own = create_model("Own", __base__=Own, **{key: (int, 1)})
    table = {"output": "a.h5", "lattice": {"shape": [4, 4, 4]}, "job": {}, "own": LINE}
    assert getattr(load(table, [f"{key}=3"], [own]).own, key) == 3


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("beta", "must be key=value"),
        ("beta=", "must be key=value"),
        ("bta=5", "Did you mean lattice.beta?"),
        ("latice.beta=5", "unknown section. Did you mean lattice?"),
        ("chain.beta=5", "It belongs in [lattice]"),
    ],
)
def test_refusals(settings_with, override, message):
    with pytest.raises(InputError, match=f"--set {re.escape(override)}: .*{re.escape(message)}"):
        settings_with(override)


def test_a_dictionary_of_overrides_is_told_the_right_form():
    with pytest.raises(InputError, match="a list of texts"):
        load({"output": "a.h5"}, {"seed": 2})


def test_the_callers_dictionary_is_left_alone():
    table = {"output": "out.h5", "lattice": {"beta": 1}}
    assert load(table, ["beta=2"]).lattice.beta == 2
    assert table == {"output": "out.h5", "lattice": {"beta": 1}}
