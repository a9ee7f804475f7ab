"""Against values from a separate implementation, with matrices and sparse solves."""

import json

import numpy as np
import pytest
from fields import (
    REFERENCE,
    VALUES,
    as_complex,
    assert_close,
    every_decomposition,
    measured,
    one_decomposition,
    reference,
    spread_out,
)
from run_files import constants_of

from hpclat.lattice.decomposition import Decomposition

pytestmark = pytest.mark.mpi
TRIANGLES = json.loads((REFERENCE / "su3/triangles.json").read_text())
POINT_VERTEX = json.loads((REFERENCE / "point_vertex.json").read_text())
SOLVED = "ghost", "vertex"


def sections(values, average, solves=True):
    lists = {name: {"momenta": [entry["n"] for entry in values[name]]} for name in ("gluon", "ghost")}
    for name in "vertex", "three_gluon":
        lists[name] = {"pairs": [{"p": entry["p"], "q": entry["q"]} for entry in values[name]]}
    return {name: keys | {"average": average} for name, keys in lists.items() if solves or name not in SOLVED}


def check_bare(field, values, solves, **more):
    wanted = sections(values, average=False, solves=solves)
    rows = measured(field, **wanted, **more)
    for name, dataset in ("gluon", "tensor"), ("vertex", "vector"), ("three_gluon", "tensor"):
        if name in wanted:
            for found, entry in zip(rows[f"{name}/{dataset}"], values[name], strict=True):
                expected = as_complex(entry[dataset])
                assert_close(found, expected, scale=1e-3 if np.abs(expected).max() < 1e-13 else None)  # one is zero
    if solves:
        np.testing.assert_allclose(rows["ghost/value"], [entry["value"] for entry in values["ghost"]], rtol=1e-10)


@pytest.mark.parametrize("name", VALUES)
def test_bare_correlators_on_any_grid(world, name):
    for decomposition in every_decomposition(world, VALUES[name]["shape"]):
        solves = decomposition.grid == one_decomposition(world, name).grid
        check_bare(spread_out(decomposition, reference("landau", name)), VALUES[name], solves)


@pytest.mark.parametrize("name", VALUES)
def test_bare_correlators_after_gauge_fixing(world, name):
    field = spread_out(Decomposition(world, VALUES[name]["shape"]), reference("shaken", name))
    check_bare(field, VALUES[name], solves=world.size <= 2, gauge_fixing={"theta": 1e-26})


@pytest.mark.parametrize("name", [name for name in VALUES if "point_ghost" in VALUES[name]])
def test_the_polyakov_loop_and_the_point_ghost(world, name):
    values = VALUES[name]
    ghost = sections(values, average=False)["ghost"] | {
        "source": "point",
        "position": values["point_ghost"]["position"],
    }
    rows = measured(spread_out(one_decomposition(world, name), reference("landau", name)), ghost=ghost)
    assert_close(rows["polyakov"], as_complex(values["polyakov"]), 1e-12)
    np.testing.assert_allclose(rows["ghost/value"], values["point_ghost"]["values"], rtol=1e-10)


@pytest.mark.parametrize("file", POINT_VERTEX)
def test_the_vertex_from_a_point_source(world, file):
    name, expected = file.replace("landau_", "").removesuffix(".npy"), POINT_VERTEX[file]
    pairs = [{"p": entry["p"], "q": entry["q"]} for entry in expected["vertex"]]
    vertex = {"pairs": pairs, "source": "point", "position": expected["position"], "average": False}
    rows = measured(spread_out(one_decomposition(world, name), reference("landau", name)), vertex=vertex)
    # A run file folds −N/2 to N/2, which moves k by 2π and so turns the sign of Ã along that axis.
    signs = [
        np.where(2 * np.array([each["p"], each["q"]]) == -np.array(VALUES[name]["shape"]), -1, 1) for each in pairs
    ]
    vectors = [as_complex(entry["vector"]) for entry in expected["vertex"]]
    assert_close(rows["vertex/vector"] * np.prod(signs, axis=1), vectors, 1e-11)


@pytest.mark.parametrize("name", TRIANGLES)
def test_triangles(world, name):
    expected, shape = TRIANGLES[name], tuple(VALUES[f"su3/{name}"]["shape"])
    keys = {"p2_max": expected["p2_max"]}
    constants = constants_of("triangles", shape, **keys)
    assert constants["count"].tolist() == expected["count"]
    assert ((constants["weight"] == 0) == (np.array(expected["weight"]) < 1e-13)).all()
    rows = measured(spread_out(Decomposition(world, shape), reference("landau", f"su3/{name}")), triangles=keys)
    for found, dataset in (constants["p2"], "p2"), (constants["weight"], "weight"), (rows["triangles/value"], "value"):
        np.testing.assert_allclose(found, expected[dataset], rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize("cube", ["6x6x6", "su3/4x4x4"])
def test_orbit_averages(world, cube):
    values = VALUES[cube]
    wanted = sections(values, average=True)
    field = spread_out(Decomposition(world, values["shape"]), reference("landau", cube))
    rows = measured(field, gluon=wanted["gluon"], vertex=wanted["vertex"])
    for name, dataset in ("gluon", "tensor"), ("vertex", "vector"):
        for found, entry in zip(rows[f"{name}/{dataset}"], values[name], strict=True):
            expected = as_complex(entry["orbit_average"])
            vanishes = np.abs(expected).max() < 1e-14
            assert_close(found, expected, scale=np.abs(as_complex(entry[dataset])).max() if vanishes else None)
