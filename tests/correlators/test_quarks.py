"""The quark correlators of one configuration, against a direct sparse solve and against exact relations."""

import json

import free_quarks as free
import numpy as np
import pytest
from fields import REFERENCE, as_complex, assert_close, every_decomposition, measured, reference, spread_out

from hpclat.lattice.decomposition import Decomposition

VALUES = json.loads((REFERENCE / "quarks.json").read_text())
SHAPE = (4, 4, 6, 4)
each_field = pytest.mark.parametrize("file", VALUES)


def measure(world, file, kind="landau", grid=0, **sections):
    """The grids of ranks are shared out among the tests."""
    every, values = every_decomposition(world, SHAPE), VALUES[file]
    decomposition = every[(2 * grid + list(VALUES).index(file)) % len(every)]
    links = reference(kind, file.replace("landau_", "").removesuffix(".npy"))
    fermion = {"kappa": values["kappa"], "csw": values["csw"], "tolerance": 1e-12} | sections.pop("fermion", {})
    return measured(spread_out(decomposition, links), fermion=fermion, **sections)


def listed(entries):
    if "n" in entries[0]:
        return {"momenta": [each["n"] for each in entries]}
    return {"pairs": [{"p": each["p"], "q": each["q"]} for each in entries]}


def check(found, entries, key):
    for tensor, entry in zip(found, entries, strict=True):
        assert_close(tensor, as_complex(entry[key]), 1e-9)


@each_field
def test_plane_sources(world, file):
    check_plane_sources(world, file, VALUES[file])


@pytest.mark.mpi
def test_on_several_ranks(world):
    """Solves are slow on more ranks than cores, so the numbers of ranks share out the fields and the momenta."""
    file = list(VALUES)[world.size % 2]
    lists = {name: each[-1:] for name, each in VALUES[file].items() if name not in ("kappa", "csw")}
    check_plane_sources(world, file, lists | {"quark": []})
    test_point_sources_in_any_gauge(world, file)


def check_plane_sources(world, file, values):
    quarks = values["quark"] + values["twisted_quark"]
    plane = {"source": "plane"}
    rows = measure(
        world,
        file,
        quark=listed(quarks) | plane,
        quark_gluon=listed(values["quark_gluon"]) | plane,
        bilinears=listed(values["bilinears"]),
    )
    check(rows["quark/tensor"], quarks, "plane")
    check(rows["quark_gluon/tensor"], values["quark_gluon"], "plane")
    check(rows["bilinears/tensor"], values["bilinears"], "plane")
    # γ5-hermiticity makes each component of tr S(p, −p) real or imaginary.
    assert_close(rows["quark/tensor"].conj(), rows["quark/tensor"] * (-1) ** (free.RANKS * (free.RANKS + 1) // 2))
    assert_close(rows["bilinears/quark_p"][-1], rows["quark/tensor"][-1])


@each_field
def test_point_sources_in_any_gauge(world, file):
    values, point = VALUES[file], {"position": VALUES[file]["position"], "average": False}
    rows = measure(
        world,
        file,
        "shaken",
        grid=1,
        gauge_fixing={"theta": 1e-26},
        quark=listed(values["quark"]) | point,
        quark_gluon=listed(values["quark_gluon"]) | point,
        pion={"position": values["position"]},
    )
    check(rows["quark/tensor"], values["quark"], "point")
    check(rows["quark_gluon/tensor"], values["quark_gluon"], "point")
    np.testing.assert_allclose(rows["pion/value"], values["pion"], rtol=1e-9)


@each_field
def test_the_pion_needs_no_gauge_fixing(world, file):
    rows = measure(world, file, "shaken", grid=2, pion={"position": VALUES[file]["position"]})
    np.testing.assert_allclose(rows["pion/value"], VALUES[file]["pion"], rtol=1e-9)
    assert not any(name.startswith("gauge_fixing") for name in rows)


def test_orbit_averages_keep_an_antiperiodic_time_apart(world):
    """The reference's time is as long as x and y."""
    file, averaged = "landau_4x4x6x4.npy", {"source": "plane", "average": True}
    quark, vertex = (
        [each for each in VALUES[file][name] if "orbit_average" in each] for name in ("quark", "quark_gluon")
    )
    rows = measure(world, file, quark=listed(quark) | averaged, quark_gluon=listed(vertex) | averaged)
    check(rows["quark/tensor"], quark, "orbit_average")
    check(rows["quark_gluon/tensor"], vertex, "orbit_average")


def test_the_scalar_insertion_is_the_derivative_by_the_mass(world):
    file, p, step = "landau_4x4x6x4.npy", [0.3, 1, -1, 0.5], 1e-4
    mass, bilinears = 1 / (2 * VALUES[file]["kappa"]) - 4, {"pairs": [{"p": p, "q": [-n for n in p]}]}
    heavier, lighter = (
        measure(world, file, fermion={"kappa": 1 / (2 * (mass + shift) + 8)}, bilinears=bilinears)
        for shift in (step, -step)
    )
    derivative = (heavier["bilinears/quark_p"] - lighter["bilinears/quark_p"]) / (2 * step)
    assert_close((heavier["bilinears/tensor"] + lighter["bilinears/tensor"])[..., 0] / 2, -derivative, 1e-6)


def test_a_single_weak_mode_gives_the_tree_level_vertex(world):
    shape, n, mass, csw = (4, 4, 4, 4), np.array([[1, 2, 0.3, 0.5], [0, -1, 0.7, 0.5]]), 0.3, 1.4
    p, q = free.radians(n, shape)
    k, k_hat = p + q, 2 * np.sin((p + q) / 2)
    polarisation = np.append(np.cross([1, 2, 3], k_hat[:3]), 0)
    phases = np.tensordot(np.indices(shape), k, (0, 0))[..., None] + k / 2
    angle = 1e-5 * np.cos(phases + 0.4) * polarisation
    links = np.stack([np.cos(angle), 0 * angle, 0 * angle, np.sin(angle)], axis=-1)
    rows = measured(
        spread_out(Decomposition(world, shape), links),
        fermion={"kappa": 1 / (2 * mass + 8), "csw": csw, "tolerance": 1e-13},
        quark_gluon={"pairs": [{"p": n[0].tolist(), "q": n[1].tolist()}], "source": "plane"},
    )
    dressed = free.components(free.propagator(p, mass) @ free.vertex(p, q, csw) @ free.propagator(-q, mass))
    assert_close(rows["quark_gluon/tensor"][0], -(rows["quark_gluon/gluon_k"][0] @ dressed).T, 1e-6)
    assert_close(rows["quark_gluon/quark_q"][0], free.components(free.propagator(-q, mass)), 1e-8)
