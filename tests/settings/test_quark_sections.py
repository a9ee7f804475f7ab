"""The momenta, sources and boundary conditions of the quarks' sections."""

import re

import pytest
from run_files import load

from hpclat.errors import InputError

SHAPE = (8, 8, 8, 8)
SOFT = {"p": [1, 1, 1, 0.5], "q": [-1, -1, -1, -0.5]}


def section(name, boundary="antiperiodic", shape=SHAPE, **keys):
    table = {
        "output": "a.h5",
        "lattice": {"shape": shape},
        "fermion": {"kappa": 0.12, "boundary": boundary},
        name: keys,
    }
    settings = load(table)
    assert load(settings.model_dump(mode="json")) == settings
    return getattr(settings, name)


def test_lines_take_real_steps_and_offsets_in_one_spelling():
    momenta = [["m", 0, 0, "2 * M - 1/2"], ["-1.50m", 0.3, 1.0, "15/2"]]
    points = section("quark", momenta=momenta, source="plane").expanded(SHAPE)
    assert points.labels == ["(m, 0, 0, 2m-0.5)", "(-1.5m, 0.3, 1, 7.5)"]
    assert points.momenta[:, 0].tolist() == [[1, 0, 0, 1.5], [2, 0, 0, 3.5], [-1.5, 0.3, 1, -0.5], [-3, 0.3, 1, -0.5]]


@pytest.mark.parametrize(("boundary", "orbits", "symmetries"), [("antiperiodic", 35 * 4, 96), ("periodic", 70, 384)])
def test_all_and_the_average_follow_the_boundary(boundary, orbits, symmetries):
    quark = section("quark", boundary, momenta="all")
    assert (quark.count(SHAPE), len(quark.tasks(SHAPE)), len(quark.elements(SHAPE))) == (orbits, orbits, symmetries)


def test_only_point_sources_average_by_default():
    assert section("quark_gluon", pairs=[SOFT]).average
    assert not section("quark_gluon", pairs=[SOFT], source="Plane").average
    assert not section("bilinears", pairs=[SOFT]).average


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        ("quark", {"momenta": [[1, 1, 1, 1]]}, "n_t must be a half-integer"),
        ("quark", {"momenta": [["m"] * 4]}, '"m-0.5"'),
        ("quark", {"momenta": [[1, 1, 1, 0.5]], "boundary": "periodic"}, "n_t must be whole"),
        ("quark", {"momenta": [[0.3, 1, 1, 0.5]]}, "periodic in space"),
        ("quark", {"momenta": "all", "source": "plane"}, 'needs source = "point"'),
        ("quark", {"momenta": [[1, 1, 1, "nan"]]}, "must be a list of numbers"),
        ("quark", {"momenta": [[1, 1, 1, 8.5]]}, "outside the lattice"),
        ("quark", {"momenta": [1.5, 1.5, 1.5, 0.5]}, "a list of momenta"),
        ("quark", {"momenta": [[1, 1, 1, 0.5]], "shape": (8, 8, 8)}, "quarks need four dimensions"),
        ("quark_gluon", {"pairs": [SOFT | {"q": [0, 0, 0, 1]}], "source": "plane"}, "must be whole"),
        ("quark_gluon", {"pairs": [{"p": [1, 1, 1, 1], "q": [0, 0, 0, 1]}]}, "half-integer"),
        ("bilinears", {"pairs": [SOFT], "source": "point"}, "bilinears.source"),
        ("pion", {"position": [0, 0, 0, 8]}, "a site of the lattice"),
        ("gluon", {"momenta": [[1, 1, 1, 0.5]]}, "whole numbers"),
    ],
)
def test_what_does_not_fit_is_refused_with_its_cause(name, keys, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        section(name, **keys)
