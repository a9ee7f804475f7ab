"""Cuts, renormalisation, couplings and the thermal propagators, against plain numpy and a jackknife."""

import itertools

import numpy as np
import pytest
from analysis.synthetic import assert_jackknife, correlator, hatted, tree_level, write, write_gluon

from hpclat.analysis import Curve, h4_test, load
from hpclat.correlators.three_gluon import tree_level as three_gluon_vertex
from hpclat.errors import InputError
from hpclat.symmetry.momenta import orbit_representatives

SHAPE, COUNT = (8, 8, 8, 8), 200
N = orbit_representatives(SHAPE)
HAT2 = (hatted(N, SHAPE) ** 2).sum(axis=1)
RNG = np.random.default_rng(0)
SHARED = 0.2 * RNG.normal(size=(COUNT, 1))
GLUON = (1 + 1 / (1 + HAT2)) * (1 + SHARED + 0.1 * RNG.normal(size=(COUNT, len(N)))) / 4  # p̂²D, and D at p = 0
GHOST = (1 + 0.5 / (1 + HAT2)) * (1 - SHARED / 4 + 0.01 * RNG.normal(size=GLUON.shape))  # J


def ensemble(folder, beta=6.0, **options):
    gluon = correlator("all", momenta=N, tensor=GLUON[..., None, None] * tree_level(N, SHAPE))
    ghost = correlator("all", momenta=N[1:], value=GHOST[:, 1:] / HAT2[1:])
    more = {"attributes": {"group": "SU(3)"}, "gluon": gluon, "ghost": ghost}
    return load(write(folder / f"{beta}.h5", SHAPE, COUNT, beta=beta, **more), **options)


def places(curve):
    return [[str(tuple(n)) for n in N.tolist()].index(each) for each in curve.table().momenta]


def test_cuts_keep_their_boundary(tmp_path):
    shape = (12, 12, 12, 24)
    n = np.array([(0, 0, 1, 2), (1, 1, 2, 4), (-5, 5, 6, -12), (1, 1, 2, 5), (0, 0, 0, 2), (0, 0, 0, 0), (2, 2, 2, 8)])
    line = load(write_gluon(tmp_path / "a.h5", shape, n, 5)).line("gluon", "line")
    assert line.cut().tolist() == [1, 1, 1, 0, 1, 1, 0]  # the first three have Δ = 2π/12 exactly
    assert line.cut(radius=0.999999).tolist() == [0, 0, 0, 0, 1, 1, 0]
    assert line.cut(radius=3**0.5).all() and line.cut("none").all()
    assert line.cut("cone").tolist() == [0, 1, 1, 0, 0, 0, 0]
    assert line.cut("cone", angle=45).tolist() == [1, 1, 1, 0, 0, 0, 0]
    assert line.cut("cone", angle=60)[4] and not line.cut("cone", angle=59.9999)[4]


def test_renormalised_curves_and_the_taylor_coupling(tmp_path):
    data, mu = ensemble(tmp_path, spacing="2GeV"), 3.7
    assert list(data.curves) == ["D", "Z", "G", "J", "alpha_T"]
    Z = data.curve("Z", units="GeV", mu=mu)
    at, x = places(Z), Z.x
    assert x == pytest.approx(2 * np.sqrt(HAT2[at])) and (np.diff(x) > 0).all()
    assert_jackknife(Z, lambda z: z[at] / np.interp(mu, x, z[at]), GLUON)
    assert_jackknife(data.curve("G", units="GeV", mu=mu), lambda J: J[at] / np.interp(mu, x, J[at]) / x**2, GHOST)
    D = data.curve("D", units="GeV", mu=mu)
    assert_jackknife(D, lambda z: np.append(z[0] / 4, z[at] / x**2) / np.interp(mu, x, z[at]), GLUON)
    assert_jackknife(data.curve("D", units="GeV")[1:], lambda z: 4 * z[at] / x**2, GLUON)
    assert_jackknife(data.curve("alpha_T", units="lattice", mu=1.0), lambda z, J: (z * J**2)[at] / np.pi, GLUON, GHOST)
    exactly = data.curve("J", units="GeV", mu=x[3])[3]
    assert exactly.value == pytest.approx(1) and exactly.dvalue < 1e-14

    unknown = ensemble(tmp_path, np.nan)
    assert "β is not known" in unknown.curve("Z")[0].reason
    assert unknown.curve("Z", units="lattice", mu=mu / 2).values == pytest.approx(Z.values)
    with pytest.raises(InputError, match="say whether μ = 3 is in"):
        data.curve("Z", mu=3)
    assert unknown.curve("alpha_T").values == pytest.approx(data.curve("alpha_T").values)


def test_h4_removes_the_ghost_s_artefacts_of_the_fitted_form(tmp_path):
    p2, p4 = (np.sum((2 * np.pi * N[1:] / 8) ** power, axis=1) for power in (2, 4))

    def ghost(square):
        value = np.outer(np.linspace(0.5, 1.5, 9), (2 - p2 / 7 + p4 / p2) / square)
        return load(write(tmp_path / "a.h5", SHAPE, 9, ghost=correlator("all", momenta=N[1:], value=value)))

    J, G = (ghost(HAT2[1:]).curve(symbol, cut="h4") for symbol in "JG")
    after = h4_test(ghost(p2).line("ghost", "all"))["p2*G"][1]
    defined = np.isfinite(J.values)
    assert defined.sum() == 10
    for found in J, G * G.x**2, after:
        assert found.values[defined] == pytest.approx(2 - J.x[defined] ** 2 / 7)


@pytest.mark.parametrize(
    ("symbol", "options", "cause"),
    [
        ("g3", {}, "no curve 'g3'; it has D, Z"),
        ("Z", {"mu": 9, "units": "lattice"}, "outside the curve, whose momenta run from 0.7654 to 4"),
        ("Z", {"mu": np.nan}, "positive number"),
        ("Z", {"units": "GeV"}, "--spacing"),
        ("Z", {"units": "fm"}, "lattice"),
        ("Z", {"cut": "sphere"}, "no cut"),
        ("Z", {"radius": -1}, "radius"),
        ("Z", {"angle": "20"}, "degrees"),
    ],
)
def test_refusals(tmp_path, symbol, options, cause):
    with pytest.raises(InputError, match=cause):
        ensemble(tmp_path, np.nan).curve(symbol, **options)


def test_each_momentum_takes_all_the_files_that_have_its_orbit(tmp_path):
    first = write_gluon(tmp_path / "a.h5", (8, 8, 8), [(2, 2, 2), (0, 0, 1), (1, 1, 0)], 30)
    second = write_gluon(tmp_path / "b.h5", (8, 8, 8), [(0, -1, 1), (1, 1, 1)], 20, seed=2)
    data = load(first, second)
    table = data.curve("Z").table()
    assert list(table.samples) == [30, 50, 20, 30]
    for momentum, value in zip(table.momenta, table.value, strict=True):
        assert data.line("gluon", momentum).dressing().values == pytest.approx([value])


@pytest.mark.parametrize("shape", [(8, 8, 4), (6, 6, 6, 4)])
def test_electric_and_magnetic_propagators(tmp_path, shape):
    n, d = orbit_representatives(shape), len(shape)
    n = n[n[:, :-1].any(axis=1)]
    spatial = hatted(n, shape) * (np.arange(d) < d - 1)
    spatial /= np.linalg.norm(spatial, axis=1, keepdims=True)
    magnetic = np.diag(np.arange(d) < d - 1) - spatial[:, :, None] * spatial[:, None]
    electric = tree_level(n, shape) * (hatted(n, shape) ** 2).sum(axis=1)[:, None, None] - magnetic
    n = np.vstack([np.zeros((2, d), int), n])
    n[1, -1] = 1
    tensor = np.array([np.diag([3.0] * (d - 1) + [2]), np.diag([3.0] * (d - 1) + [0]), *(2 * electric + 3 * magnetic)])
    gluon = correlator(momenta=n, tensor=np.multiply.outer(np.linspace(0.5, 1.5, 9), tensor))
    data = load(write(tmp_path / "a.h5", shape, 9, gluon=gluon))
    assert data.line("gluon", "line").quantity("D_T").values == pytest.approx(3)
    assert data.line("gluon", "line").quantity("D_L").values == pytest.approx([2, 3] + [2] * (len(n) - 2))
    static = data.curve("D_L", radius=0)
    assert list(static.table().momenta) == [str((m,) * (d - 1) + (0,)) for m in range(shape[0] // 2 + 1)]


def test_g3_of_listed_pairs(tmp_path):
    shape, rng = (8, 8, 8), np.random.default_rng(1)
    p, q = (
        np.array([(1, 2, 0), (0, 0, 0), (3, 1, 1), (0, 0, 1)]),
        np.array([(-1, 1, 3), (1, 0, 2), (3, 0, 2), (0, 0, 2)]),
    )
    V = three_gluon_vertex(p, q, shape)
    exact = [tree_level(n, shape) / 5 for n in (p, q, -p - q)]
    vertex = -10j * 0.8 * np.einsum("tma,tnb,trc,tabc->tmnr", *exact, V)
    shared = rng.normal(size=(COUNT, 1, 1, 1))
    legs = [D * (1 + 0.2 * shared + 0.1 * rng.normal(size=(COUNT, *D.shape))) for D in exact]
    tensor = vertex * (1 + 0.3 * shared[..., None] + 0.3 * rng.normal(size=(COUNT, *V.shape)))
    stored = dict(zip(["gluon_p", "gluon_q", "gluon_k"], legs, strict=True))
    path = write(tmp_path / "a.h5", shape, COUNT, three_gluon=correlator(p=p, q=q, tensor=tensor, **stored))
    g3 = load(path).line("three_gluon", "line").dressing()

    def plain(tensor, *legs):
        both = np.einsum("tmnr,tma,tnb,trc,tabc->t", V, *legs, V)
        return (np.einsum("tmnr,tmnr->t", V, tensor)[:3] / (-10j * both[:3])).real

    assert_jackknife(g3[:3], plain, tensor, *legs)
    assert g3.values[:3] == pytest.approx(0.8, abs=0.08) and "no transverse part" in g3[3].reason
    rotated = load(path).line("three_gluon", (0, -2, 1), (3, -1, -1)).dressing()
    assert rotated.values == pytest.approx(g3.values[:1])


def test_what_the_continuum_lacks(tmp_path):
    """A tensor with a polarisation stronger by 2ε than the other has b = ε."""
    shape = (16, 16, 16)
    n = np.array([(a, b, 0) for a, b in itertools.combinations(range(1, 8), 2)] + [(2, 2, 2)])
    out_of_plane, rng = np.diag([0.0, 0, 1]), np.random.default_rng(2)
    transverse = tree_level(n, shape) * (hatted(n, shape) ** 2).sum(axis=1)[:, None, None]

    def b2(seed, size, count=COUNT):
        whole, split = (mean + 0.2 * rng.normal(size=(count, len(n))) for mean in (1, size))
        split[:, -1] = 0
        tensor = whole[..., None, None] * transverse + split[..., None, None] * (2 * out_of_plane - transverse)
        path = write(tmp_path / "a.h5", shape, count, seed=seed, gluon=correlator(momenta=n, tensor=tensor))
        return load(path).line("gluon", "line").quantity("b2"), whole[:, :-1], split[:, :-1]

    found, whole, split = b2(0, 0.3)
    assert found.values[-1] == 0 and "zero by symmetry" in found.table().note.iloc[-1]
    naive = Curve(
        found.x[:-1],
        [
            each + float(plain - each.value)
            for each, plain in zip(found[:-1], (split.mean(0) / whole.mean(0)) ** 2, strict=True)
        ],
    )
    assert naive.values == pytest.approx(found.values[:-1], abs=1e-3)
    assert_jackknife(naive, lambda whole, split: (split / whole) ** 2, whole, split)

    noise, bias = [b2(seed, 0, 50)[0][:-1] for seed in range(1, 13)], 0.2**2 / 50
    values, errors = np.ravel([each.values for each in noise]), np.ravel([each.errors for each in noise])
    assert abs(values.mean()) < 0.3 * bias
    assert np.abs(values / errors).max() < 3.5 and errors.mean() < 2 * values.std()


@pytest.mark.parametrize("name", ["vertex", "three_gluon"])
def test_a_tree_level_vertex_lacks_nothing_though_p_hat_is_not_p(tmp_path, name):
    shape, p, q = (8, 8, 8, 8), np.array([(1, 2, 0, 3)]), np.array([(2, -1, 1, 3)])
    legs = [tree_level(n, shape)[0] for n in (p, q, -p - q)]
    if name == "vertex":
        dataset, tree, other = "vector", legs[2] @ hatted(q - p, shape)[0], legs[2] @ hatted(q, shape)[0] ** 3
    else:
        bare = three_gluon_vertex(p, q, shape)[0]
        dataset, (tree, other) = "tensor", np.einsum("ma,nb,rc,tabc->tmnr", *legs, [bare, bare**3])
    found = []
    for tensor in (tree, other):
        stored = {dataset: np.full((10, 1, *tensor.shape), 1j * tensor)}
        line = load(write(tmp_path / "a.h5", shape, 10, **{name: correlator(p=p, q=q, **stored)})).line(name, "listed")
        found += [line.quantity("b2")[0].value]
    assert abs(found[0]) < 1e-20 and found[1] > 0.01
    if name == "vertex":
        assert found[1] == pytest.approx((tree @ tree) * (other @ other) / (tree @ other) ** 2 - 1)
