"""A script's correlator can do what a built-in one does."""

import h5py
import numpy as np
import plain
import pytest
from fields import alone, assert_close, fixed, measured, reference, spread_out

import hpclat
from hpclat.analysis import load
from hpclat.correlators import Correlator, Dressing, Legs, Needs, Quantity, three_gluon
from hpclat.lattice.decomposition import Decomposition

PAIRS = {"pairs": [{"p": [1, 0, 1], "q": [0, 1, "m"]}]}
RUN = {
    "output": "out.h5",
    "lattice": {"shape": [6, 6, 6], "beta": 6},
    "chain": {"configurations": 8, "thermalisation": 10, "separation": 2},
}


class Gluons(Correlator):
    name = "gluons"
    legs = Legs(["gluon"] * 3, {(1, 0, 2): -1, (1, 2, 0): 1})
    dressing = Dressing("f3", lambda shape, p, q: -2j * three_gluon.tree_level(p, q, shape))
    square = Quantity("xxy", "x", "a component", lambda means: 2 * means.project([np.eye(27)[1]] * 3, part="imag"))

    def bare(self, modes, p, q):
        fields = modes.gluon([p, q, -p - q])
        return np.einsum("abc,...am,...bn,...cr->...mnr", modes.group.structure_constants, *fields) / (6 * modes.volume)


class Ghosts(Correlator):
    name = "ghosts"
    legs = Legs(["ghost", "ghost", "gluon"], {(1, 0, 2): -1})
    needs = Needs(colour_matrix=True)
    dressing = Dressing("h_own", lambda shape, p, q: 2j * np.sin(np.pi * (q - p) / shape), invariant=True)

    def bare(self, modes, p, q):
        parts = modes.group.structure_constants, modes.ghost_matrix(p, q), modes.gluon(-p - q)
        return np.einsum("abc,...ab,...cm->...m", *parts) / (6 * modes.volume)


def test_dressings_equal_the_built_in_ones_and_need_no_code_to_be_analysed():
    built_in = dict.fromkeys(["vertex", "three_gluon"], PAIRS | {"dressing": True})
    built_in["triangles"] = {"p2_max": 2.5}
    hpclat.run(RUN | built_in | {"gluons": PAIRS, "ghosts": PAIRS}, correlators=[Gluons, Ghosts], quiet=True)
    ensemble = load("out.h5", spacing="0.1fm")
    for p, q in ([1, 0, 1], [0, 1, "m"]), ([0, -1, 1], [1, 0, 2]):  # the second is an image of a stored pair
        for own, usual in ("gluons", "three_gluon"), ("ghosts", "vertex"):
            found, expected = (ensemble.line(name, p, q).dressing() for name in (own, usual))
            assert found.values == pytest.approx(expected.values, rel=1e-8)
            assert found.errors == pytest.approx(expected.errors, rel=1e-6)

    on_its_line = ensemble.curve("g3", line=ensemble.labels("three_gluon")[0])
    assert on_its_line.values == pytest.approx(ensemble.curve("f3").values, rel=1e-8)
    assert "triangles" in ensemble.curve("g3").about

    bare = ensemble.curve("f3", units="GeV")
    assert bare.x == pytest.approx(np.sqrt([2, 4, 5]) * 1.973269804)
    assert ensemble.curve("f3", units="GeV", mu=bare.x[1]).values == pytest.approx(bare.values / bare.values[1])
    assert "xxy" not in ensemble.curves
    line = load("out.h5", correlators=[Gluons]).line("gluons", [1, 0, 1], [0, 1, "m"])
    assert line.quantity("xxy").values == pytest.approx(2 * line.component(0, 0, 1, part="imag").values)


@pytest.mark.mpi
def test_the_colour_matrix_is_that_of_a_dense_inverse(world):
    links, d = reference("landau", "su3/6x8"), np.einsum("aij,bjk,cki->abc", *[plain.lambdas(3)] * 3).real / 2
    weights = d + np.random.default_rng(0).normal(size=d.shape)

    class Symmetric(Ghosts):
        legs = Legs(["ghost", "ghost", "gluon"])

        def bare(self, modes, p, q):
            return np.einsum("abc,...ab,...cm->...m", weights, modes.ghost_matrix(p, q), modes.gluon(-p - q))

    pairs = np.array([([1, 0], [0, 2]), ([2, 1], [-1, 0]), ([1, 2], [1, 0])])  # the source is on either leg
    section = {"pairs": [{"p": p, "q": q} for p, q in pairs.tolist()], "average": False}
    rows = measured(spread_out(Decomposition(world, (6, 8)), links), correlators=[Symmetric], ghosts=section)
    inverse = plain.dense_ghost_matrix(links)
    expected = [np.einsum("abc,ab,cm->m", weights, inverse(p, q), plain.gluon_field(links, -p - q)) for p, q in pairs]
    assert_close(rows["ghosts/vector"], expected)


def links_with(name, **needs):
    def function(links):
        return links

    function.__name__, function.needs = name, Needs(**needs)
    return function


@pytest.mark.mpi
def test_links_that_are_flowed_or_not_fixed(world):
    links = reference("shaken", "4x6x8")
    functions = [
        links_with("given", gauge_fixed=False),
        links_with("flowed", flow_time=0.33, gauge_fixed=False),
        links_with("both", flow_time=0.33),
    ]
    field = spread_out(Decomposition(world, (4, 6, 8)), links)
    rows = measured(field, correlators=functions, flow={"time": 0.33}, gauge_fixing={"theta": 1e-24})
    assert (rows["given/value"] == links).all()
    assert 12 * (1 - plain.plaquette(rows["flowed/value"])) == pytest.approx(rows["flow/plaquette"][-1], rel=1e-10)
    assert plain.theta(rows["flowed/value"]) > 1e-3
    assert_close(rows["both/value"], fixed(alone(rows["flowed/value"]), theta=1e-24)[1])


def test_no_gauge_is_fixed_for_what_needs_none_and_needs_cannot_change():
    hpclat.run(RUN, correlators=[links_with("given", gauge_fixed=False)], quiet=True)
    with h5py.File("out.h5") as file:
        assert "gauge_fixing" not in file
    with pytest.raises(hpclat.InputError, match="other Needs"):
        hpclat.run(RUN, correlators=[links_with("given", gauge_fixed=False, flow_time=1)], quiet=True)


@pytest.mark.parametrize("name", ["flow", "Quark", "fermion", "ensemble"])
def test_a_script_keeps_a_name_that_is_now_built_in(name):
    def function(links):
        return plain.functional(links)

    function.__name__ = name
    for configurations in 5, 6:
        more = [f"configurations={configurations}"]
        hpclat.run(RUN | {name.lower(): {"every": 1}}, overrides=more, correlators=[function], quiet=True)
    ensemble = load("out.h5")
    assert ensemble.function(name).value == pytest.approx(ensemble.history().gauge_fixing_functional.mean())


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"needs": Needs(gauge_fixed=False)}, "ghost legs need Landau gauge"),
        ({"needs": Needs()}, "needs `needs = Needs"),
        ({"dressing": Dressing("h", lambda shape, p, q: np.ones(2))}, r"have the shape \(3, 3\), not \(2,\)"),
        ({"dressing": Dressing("h", lambda shape, p, q: p + 1j)}, "real, or else imaginary"),
    ],
)
def test_refusals(changes, complaint):
    with pytest.raises(hpclat.InputError, match=complaint):
        hpclat.run(RUN | {"ghosts": PAIRS}, correlators=[type("Changed", (Ghosts,), changes)], quiet=True)
