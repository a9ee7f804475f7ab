"""The quarks' derived quantities, on synthetic files whose truth is known and against plain matrices."""

import free_quarks as free
import numpy as np
import pytest
from analysis.synthetic import assert_jackknife, correlator, write
from numpy.testing import assert_allclose

import hpclat
from hpclat.analysis import chiral_limit, continuum_limit, from_array, load, load_all
from hpclat.analysis.overview import Options
from hpclat.analysis.report.writing import gather
from hpclat.analysis.several.likeness import quark_differences
from hpclat.correlators.chiral_limit import fitted
from hpclat.errors import InputError, Undefined
from hpclat.statistics.curve import Curve
from hpclat.statistics.timeline import Timeline
from hpclat.symmetry import bilinear, complete_basis
from hpclat.symmetry.momenta import orbit_representatives

SHAPE, COUNT, CSW, MASS, Z_Q = (8, 8, 8, 16), 200, 1.5, 0.2, 0.8
Z = dict(zip("SVTAP", [0.6, 0.75, 0.85, 0.8, 0.5], strict=True))
PAIRS = np.array(
    [[[1, 1, 1, 1.5], [-1, -1, -1, -1.5]], [[1, 2, 0, 0.5], [0, -1, 1, 2.5]], [[1.3, 0, 0.7, 1], [-1.3, 0, -0.7, -1]]]
)


def noisy(values, size, count=COUNT, seed=0):
    """Rows whose mean is exactly the values."""
    noise = np.random.default_rng(seed).normal(size=(count, *np.shape(values), 2)) @ [1, 1j]
    return values + size * np.abs(values).max() * (noise - noise.mean(axis=0))


def quark_file(path, count=COUNT, kappa=0.13, shape=SHAPE, **sections):
    fermion = {"kappa": kappa, "csw": CSW, "boundary": "antiperiodic", "tolerance": 1e-8}
    return write(path, shape, count, beta=2.4, settings={"fermion": fermion}, **sections)


def propagators(n):
    return free.components([free.propagator(p, MASS, Z_Q) for p in free.radians(n, SHAPE)])


def legs(size, count=COUNT):
    return {
        "quark_p": noisy(propagators(PAIRS[:, 0]), size, count, seed=1),
        "quark_q": noisy(propagators(-PAIRS[:, 1]), size, count, seed=2),
    }


def with_legs(amputated):
    """From [point, index, spin, spin] to the stored [point, Dirac, index]."""
    left, right = (free.matrices(propagators(n))[:, None] for n in (PAIRS[:, 0], -PAIRS[:, 1]))
    return free.components(left @ amputated @ right).swapaxes(1, 2)


def gluon_propagators():
    """Transverse, and otherwise with no symmetry."""
    found = []
    for k_hat in 2 * np.sin(free.radians(PAIRS.sum(axis=1), SHAPE) / 2):
        T = np.eye(4) - np.outer(k_hat, k_hat) / (k_hat @ k_hat or 1)
        found.append(T @ np.diag([2, 2, 2, 2.0 if k_hat.any() else 3]) @ T)
    return np.array(found)


def vertex_data(amputated, size=0.01):
    D = gluon_propagators()
    return {"tensor": noisy(-with_legs(amputated) @ D, size), "gluon_k": noisy(D, size, seed=3), **legs(size)}


def tree_levels():
    return np.array([free.vertex(p, q, CSW) for p, q in free.radians(PAIRS, SHAPE)])


def bilinear_data(constants=Z, size=0.01, more=0):
    factors = Z_Q / np.array(list(constants.values()))[free.RANKS]
    amputated = np.broadcast_to(factors[:, None, None] * free.PRODUCTS, (len(PAIRS), 16, 4, 4))
    return {"tensor": noisy(with_legs(amputated + more), size), **legs(size)}


def line_of(tmp_path, name, data):
    path = quark_file(tmp_path / "quarks.h5", **{name: correlator(p=PAIRS[:, 0], q=PAIRS[:, 1], **data)})
    return load(path).line(name, "line")


def plain_z_q(S, n):
    sines, inverse = np.sin(free.radians(n, SHAPE)), free.components(np.linalg.inv(free.matrices(S)))
    return np.sum(inverse[:, 1:5].imag * sines, axis=1) / np.sum(sines**2, axis=1)


def plain_amputated(G, left, right):
    before, after = (np.linalg.inv(free.matrices(S))[:, None] for S in (left, right))
    return before @ free.matrices(G.swapaxes(1, 2)) @ after


@pytest.fixture(scope="module")
def everywhere(tmp_path_factory):
    n = orbit_representatives(SHAPE, antiperiodic=True)
    S = noisy(propagators(n), 1e-3, 20)
    path = quark_file(tmp_path_factory.mktemp("all") / "all.h5", 20, quark=correlator("all", momenta=n, tensor=S))
    return load(path, spacing="0.1fm")


def test_z_q_and_m_with_their_errors(tmp_path):
    n, S = PAIRS[:, 0], legs(0.02)["quark_p"]
    line = load(quark_file(tmp_path / "a.h5", quark=correlator(momenta=n, tensor=S))).line("quark", "line")
    assert_allclose([line.quantity(each).values for each in ("Z_q", "M")], np.outer([Z_Q, MASS], np.ones(3)))
    assert_allclose(line.dressing().values, 1 / Z_Q)
    assert_allclose(line.x_hat, np.linalg.norm(np.sin(free.radians(n, SHAPE)), axis=1))
    assert_jackknife(line.quantity("Z_q"), lambda S: plain_z_q(S, n), S)

    def mass(S):
        B = np.trace(np.linalg.inv(free.matrices(S)), axis1=1, axis2=2).real / 4
        return B / plain_z_q(S, n) - np.sum(1 - np.cos(free.radians(n, SHAPE)), axis=1)

    assert_jackknife(line.quantity("M"), mass, S)


def test_an_image_of_a_stored_momentum_is_found(everywhere):
    n = [-2, 0, 1, -1.5]
    line = everywhere.line("quark", n)
    assert_allclose([line.component(1 + mu).values[0] for mu in range(4)], propagators([n])[0, 1:5].imag, atol=1e-12)


def test_curves_are_cut_renormalised_and_end_before_the_doublers(everywhere):
    bare, in_gev = everywhere.curve("Z_q"), everywhere.curve("M", units="GeV", mu=2)
    assert bare.x.max() == pytest.approx(np.sqrt(3 + np.sin(2 * np.pi * 3.5 / 16) ** 2))
    assert "(1, 1, 1, 1.5)" in bare.table().momenta.tolist() and "(0, 0, 2, 0.5)" not in bare.table().momenta.tolist()
    assert_allclose(in_gev.values, MASS * 1.97327, rtol=1e-5)
    assert_allclose(in_gev.x, bare.x * 1.97327, rtol=1e-5)
    assert_allclose(everywhere.curve("Z_q", units="GeV", mu=2).values, 1)
    assert "beyond π/2" in everywhere.line("quark", [3, 0, 0, 0.5]).curve("Z_q").doubts[0]
    extrapolated = everywhere.curve("Z_q", cut="h4").values
    assert np.isfinite(extrapolated).sum() > 5
    assert_allclose(extrapolated[np.isfinite(extrapolated)], Z_Q)


def test_the_vertex_is_amputated(tmp_path):
    sines = np.sin(free.radians(PAIRS[:, 0], SHAPE))
    soft = sines[:, :, None, None] * (-4j * 0.3 * free.slash(sines)[:, None] + 2 * -0.2 * free.ONE)
    truth = 1.7 * tree_levels() + soft * np.array([1, 0, 0])[:, None, None, None]
    data = vertex_data(truth)
    data["gluon_k"][:, 0] += 2 * np.eye(4) - data["gluon_k"][:, 0].mean(axis=0)
    data["tensor"][:, 0, :, 3] *= 2 / 3
    line = line_of(tmp_path, "quark_gluon", data)
    assert_allclose(line.quantity("lambda_1").values, 1.7)
    assert_allclose(line.quantity("lambda_2").values, [0.3, np.nan, 0], atol=1e-10)
    assert_allclose(line.quantity("lambda_3").values, [-0.2, np.nan, 0], atol=1e-10)

    amputated, basis = line.amputated(), complete_basis("quark-gluon", SHAPE, *PAIRS[1], transverse=True)
    for name, expected in basis.form_factors(free.components(truth[1]).T).items():
        assert amputated.form_factor(name, "transverse").values[1] == pytest.approx(
            expected.real + expected.imag, abs=1e-8
        )

    V, (p, q) = tree_levels(), free.radians(PAIRS, SHAPE).swapaxes(0, 1)
    across = np.stack([np.sin((p + q) / 2), np.sin((p - q) / 2)], axis=-1)
    W = np.einsum("tmn,tnij->tmij", np.eye(4) - across @ np.linalg.pinv(across), V).conj()

    def lambda_1(G, D, left, right):
        numerator = np.einsum("tmij,tmij->t", W, plain_amputated(G, left, right))
        return -numerator.real / np.einsum("tmij,tmn,tnij->t", W, D, V).real

    assert_jackknife(line.quantity("lambda_1"), lambda_1, *data.values())


def test_the_five_constants_with_their_errors(tmp_path):
    data = bilinear_data()
    line = line_of(tmp_path, "bilinears", data)
    for letter, expected in Z.items():
        assert_allclose([line.quantity(f"Z_{letter}{kind}").values for kind in ("", "_complete")], expected)

    def z_t(G, left, right):
        traces = np.einsum("aij,taij->ta", free.PRODUCTS.conj(), plain_amputated(G, left, right)).real / 4
        return np.sqrt(plain_z_q(left, PAIRS[:, 0]) * plain_z_q(right, -PAIRS[:, 1])) / traces[:, 5:11].mean(axis=1)

    assert_jackknife(line.quantity("Z_T"), z_t, *data.values())


def test_another_structure_leaks_into_the_trace_but_not_into_the_complete_basis(tmp_path):
    structure = complete_basis(bilinear("vector"), SHAPE, *PAIRS[2]).structures["[i][i]: q_i^2 (i in xyz)"]
    line = line_of(tmp_path, "bilinears", bilinear_data(more=0.2 * free.matrices(structure.T)))
    assert line.quantity("Z_V").values[2] < 0.95 * Z["V"]
    assert line.quantity("Z_V_complete").values[2] == pytest.approx(Z["V"])


def test_b2_vanishes_at_tree_level_and_measures_what_is_added(tmp_path):
    quark = quark_file(tmp_path / "a.h5", quark=correlator(momenta=PAIRS[:, 0], tensor=legs(1e-9)["quark_p"]))
    sines = np.sin(free.radians(PAIRS[:, 0], SHAPE))
    covariant = (
        free.slash(sines)[:, None]
        @ free.PRODUCTS
        @ free.slash(sines)[:, None]
        * np.array([1, 0, 1])[:, None, None, None]
    )
    for line in (
        load(quark).line("quark", "line"),
        line_of(tmp_path, "quark_gluon", vertex_data(tree_levels(), 1e-9)),
    ):
        assert_allclose(line.quantity("b2").values, 0, atol=1e-12)
    assert_allclose(
        line_of(tmp_path, "bilinears", bilinear_data(size=1e-9, more=covariant)).quantity("b2").values, 0, atol=1e-12
    )

    # The added vector is orthogonal to sin p.
    added = 0.05 * np.array([sines[0, 3], sines[0, 3], sines[0, 3], -3 * sines[0, 0]])
    inverse = np.linalg.inv(free.propagator(free.radians(PAIRS[0, 0], SHAPE), MASS))
    S = noisy(free.components([np.linalg.inv(inverse + 1j * free.slash(added))]), 1e-9)
    found = from_array("quark", S, PAIRS[:1, 0], SHAPE).quantity("b2").values
    assert_allclose(found, added @ added / np.sum(np.abs(free.components(inverse)) ** 2))


def test_other_codes_arrays_give_the_same_quantities(tmp_path):
    def spin_matrices(values):
        return np.moveaxis(free.matrices(np.moveaxis(values, 2, -1)), (-2, -1), (2, 3))

    for name, data, symbols in (
        ("quark_gluon", vertex_data(tree_levels() * np.arange(1, 5)[:, None, None]), ["lambda_1", "lambda_3", "b2"]),
        ("bilinears", bilinear_data(), ["Z_A", "Z_V_complete"]),
    ):
        more = {"gluon": data["gluon_k"], "csw": CSW} if "gluon_k" in data else {}
        quarks = [spin_matrices(data[each]) for each in ("quark_p", "quark_q")]
        theirs = from_array(
            name,
            spin_matrices(data["tensor"]),
            PAIRS,
            SHAPE,
            gammas=free.GAMMA,
            average=False,
            propagators=quarks,
            **more,
        )
        ours = line_of(tmp_path, name, data)
        for symbol in symbols:
            assert_allclose(
                *(each.quantity(symbol).table()[["value", "error"]] for each in (ours, theirs)), rtol=1e-4, atol=1e-10
            )


def test_arrays_in_other_conventions_are_refused():
    S, n = legs(0.01)["quark_p"], PAIRS[:, 0]
    for data, momenta in (S, -n), (1j * S, n):
        with pytest.raises(InputError, match="conventions"):
            from_array("quark", data, momenta, SHAPE).quantity("M")
    with pytest.raises(InputError, match="not p itself"):
        from_array("quark", S[:, :1], free.radians(n[:1], SHAPE), SHAPE)
    with pytest.raises(InputError, match="propagators="):
        from_array("bilinears", bilinear_data()["tensor"], PAIRS, SHAPE).quantity("Z_S")


def pion_rows(rng, count, T, mass, excited=((2, 0.6), (10, 1.3))):
    """Each half decays with a mass that wanders about its mean from time to time."""
    t = np.arange(T)
    steps = np.tril(np.ones((T, T))) @ np.linalg.cholesky(0.04**2 * np.exp(-np.abs(t[:, None] - t) / 2))
    wander = np.exp(rng.normal(size=(2, count, T)) @ steps.T - np.sum(steps**2, axis=1) / 2)
    forward, backward = wander * sum(size * np.exp(-(mass + gap) * t) for size, gap in [(1, 0), *excited])
    return forward + backward[:, -t] * (t > 0)


def pion_of(tmp_path, rows):
    shape = (8, 8, 8, rows.shape[1])
    return load(quark_file(tmp_path / "pion.h5", len(rows), shape=shape, pion=correlator(value=rows))).pion


def test_the_effective_mass_of_a_cosh_and_its_errors(tmp_path):
    rows = noisy(np.cosh(0.3 * (np.arange(16) - 8)), 1e-4).real
    pion = pion_of(tmp_path, rows)
    assert_allclose(pion.effective_mass.values, 0.3)
    assert pion.mass.value == pytest.approx(0.3) and not pion.mass.doubt
    assert_jackknife(pion.effective_mass[-1:], lambda C: np.arccosh((C[7:8] + C[9]) / (2 * C[8])), rows)


def test_the_fitted_mass_has_honest_errors_or_says_that_there_is_no_plateau(tmp_path):
    rng = np.random.default_rng(1)
    masses = [pion_of(tmp_path, pion_rows(rng, 40, 32, 0.4)).mass for _ in range(25)]
    pulls = np.array([(each.value - 0.4) / each.dvalue for each in masses])
    assert abs(pulls.mean()) < 0.6 and 0.7 < pulls.std() < 1.4
    assert "no plateau" in pion_of(tmp_path, pion_rows(rng, 100, 16, 0.4)).mass.doubt
    assert isinstance(pion_of(tmp_path, pion_rows(rng, 40, 32, 3.0)).effective_mass[-1], Undefined)


def several_kappas(tmp_path, squares, count=60):
    """One fluctuation is shared by all κ, and the Z's move with the pion's mass as they would with the quark's."""
    rng = np.random.default_rng(2)
    shared, paths = rng.normal(size=(count, 1, 1, 1)), []
    for j, square in enumerate(squares):
        constants = {letter: z + 0.3 * square for letter, z in Z.items()} | {
            "P": 1 / (1 / Z["P"] + 0.1 / square + square)
        }
        data = {
            name: rows[:count] - rows[:count].mean(axis=0) + rows.mean(axis=0)
            for name, rows in bilinear_data(constants, 1e-6).items()
        }
        data["tensor"] = data["tensor"] * (1 + 0.01 * (shared - shared.mean()))
        pion = noisy(np.cosh(np.sqrt(square) * (np.arange(16) - 8)), 1e-7, count, seed=j).real
        sections = {"bilinears": correlator(p=PAIRS[:, 0], q=PAIRS[:, 1], **data), "pion": correlator(value=pion)}
        paths.append(quark_file(tmp_path / f"{j}.h5", count, kappa=1 / (7.4 + square), **sections))
    return load_all(*paths)


def test_the_limit_of_zero_mass_keeps_correlations_and_removes_the_pole(tmp_path):
    ensembles = several_kappas(tmp_path, [0.25, 0.16, 0.09])
    vector, pseudoscalar = (chiral_limit(ensembles, symbol, "line") for symbol in ("Z_V", "Z_P"))
    assert_allclose(vector.curve.values, Z["V"], rtol=1e-6)
    assert pseudoscalar.has_pole.tolist() == [True, False, True]
    assert_allclose(pseudoscalar.curve.values[[0, 2]], Z["P"], rtol=1e-5)
    at_one_kappa = ensembles[0].line("bilinears", "line").quantity("Z_V")
    assert_allclose(vector.curve.errors / Z["V"], at_one_kappa.errors / at_one_kappa.values, rtol=0.02)
    assert "nothing tests" in pseudoscalar.curve.doubts[0]
    assert "left in" in chiral_limit(ensembles[:2], "Z_P", "line").curve.doubts[0]
    with pytest.raises(InputError, match="each with another κ"):
        chiral_limit(ensembles[:1], "Z_V", "line")


def test_the_report_has_the_limits_and_the_critical_kappa(tmp_path):
    contents, _ = gather(several_kappas(tmp_path, [0.25, 0.16]), Options(), structures=False)
    numbers, plots = contents.tables["numbers"], contents.tables["plots"]
    assert_allclose(numbers[numbers.quantity == "am_pi"].value, [0.5, 0.4])
    assert_allclose(numbers[numbers.quantity == "kappa_c"].value, 1 / 7.4)
    limits = plots[plots.quantity.str.startswith("Z_chiral") & (plots.series == "$Z_A$")]
    assert limits.groupby("quantity").size().tolist() == [1, 2]
    assert_allclose(limits.value, Z["A"], rtol=1e-6)


def chiral_pulls(rng, draws, count=100):
    """Of the limit with and without a pole. Each configuration shifts the quark's mass, in the pion and in Z alike."""
    squares, pulls = np.array([0.25, 0.2, 0.14, 0.09]), []
    timeline = Timeline({None: ("simulated|1", np.arange(1, count + 1))})
    for _ in range(draws):
        shift, shared, own, blur = (size * rng.normal(size=(count, len(squares))) for size in (0.05, 0.03, 0.01, 0.01))
        masses = Curve(squares, list(map(timeline.observable, (squares + shift[:, :1] + blur).T)))
        for powers, truth in ([0, 1], [1, 0.5]), ([0, -1, 1], [1, 0.1, 0.5]):
            terms = np.power.outer(squares, powers) * truth
            rows = terms.sum(axis=1) + terms @ powers / squares * shift[:, :1] / 2 + shared[:, :1] + own
            values = Curve(masses.values, list(map(timeline.observable, rows.T)))
            limit = fitted(values, masses.against(masses.values), powers)[0]
            pulls.append((limit.value - 1) / limit.dvalue)
    return np.reshape(pulls, (draws, 2))


def test_the_limit_of_zero_mass_has_honest_errors():
    pulls = chiral_pulls(np.random.default_rng(3), 40)
    assert np.abs(pulls.mean(axis=0)).max() < 0.45
    assert_allclose(pulls.std(axis=0), 1, atol=0.3)


def test_the_continuum_limit_is_linear_in_a_and_asks_for_equal_pions(tmp_path):
    ensembles, n = [], np.array([[m, m, m, m - 0.5] for m in np.linspace(0.5, 2, 7)])
    for seed, (a, extent) in enumerate([(0.1, 16), (0.08, 20), (0.05, 32)]):
        mass = (0.1 + 2 * a) * a / 0.1973269804  # from 0.1 GeV, with an artefact of order a
        S = free.components([free.propagator(p, mass) for p in free.radians(n, [extent] * 4)])
        quark = correlator(momenta=n, tensor=noisy(S, 1e-4, 20, seed))
        path = quark_file(tmp_path / f"{a}.h5", 20, shape=(extent,) * 4, seed=seed, quark=quark)
        ensembles.append(load(path, spacing=f"{a}fm"))
    limit = continuum_limit(ensembles, "M", at=[1.0, 1.5])
    assert_allclose(limit.values, 0.1, rtol=1e-6)
    assert "[pion]" in limit.doubts[0]


def test_pions_without_a_plateau_do_not_show_that_the_masses_agree(tmp_path):
    def differences(rows):
        path = quark_file(tmp_path / "pion.h5", len(rows), pion=correlator(value=rows))
        return " ".join(quark_differences([load(path, spacing="0.1fm")] * 2))

    assert not differences(noisy(np.cosh(0.3 * (np.arange(16) - 8)), 1e-4).real)
    assert "in doubt" in differences(pion_rows(np.random.default_rng(1), 100, 16, 0.4))


def test_on_nearly_free_fields_every_dressing_is_one(tmp_path):
    pairs = [{"p": [1, 0, 1, 0.5], "q": q} for q in ([-1, 0, -1, -0.5], [0, 1, -1, 0.5])]
    settings = {
        "output": tmp_path / "free.h5",
        "lattice": {"shape": [4, 4, 4, 4], "beta": 1e7},
        "chain": {"thermalisation": 5, "separation": 1, "configurations": 6},
        "fermion": {"kappa": 1 / (2 * MASS + 8), "csw": CSW},
        "quark": {"momenta": "all", "images": True},
        "quark_gluon": {"pairs": pairs, "source": "plane"},
        "bilinears": {"pairs": pairs},
    }
    ensemble = load(hpclat.run(settings, quiet=True).output)
    quark, vertex, bilinears = (
        ensemble.line(name, ensemble.labels(name)[0]) for name in ("quark", "quark_gluon", "bilinears")
    )
    assert len(quark.x) == 20
    assert_allclose(quark.quantity("M").values, MASS, atol=5e-3)
    ones = [quark.dressing(), quark.averaged("permutations").dressing(), vertex.dressing()]
    for curve in [*ones, *(bilinears.quantity(symbol) for symbol in bilinears.quantities if symbol != "b2")]:
        assert_allclose(curve.values, 1, atol=5e-3)
    assert_allclose([vertex.quantity(symbol).values[0] for symbol in ("lambda_2", "lambda_3")], 0, atol=5e-3)
