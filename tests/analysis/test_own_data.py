import itertools

import numpy as np
import pytest
from analysis.synthetic import assert_jackknife, autocorrelated, hatted, tree_level

from hpclat.analysis import from_array
from hpclat.correlators.three_gluon import tree_level as three_gluon_vertex
from hpclat.errors import InputError
from hpclat.symmetry import Gammas

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
GAMMAS = np.array([np.kron(PAULI[1], sigma) for sigma in PAULI] + [np.kron(PAULI[2], np.eye(2))])
SHAPE = (8, 8, 8, 8)
FACTORS = np.linspace(0.5, 1.5, 9)
QUARKS = np.array([(1, 1, 0, 0.5), (0, -1, 1, 7.5), (2, 0, 0, 1.5)])


def wilson(n):
    p = 2 * np.pi * n / SHAPE
    mass = 0.1 + np.sum(1 - np.cos(p), axis=1)
    matrices = np.linalg.inv(1j * np.tensordot(np.sin(p), GAMMAS, 1) + mass[:, None, None] * np.eye(4))
    return matrices, mass, mass**2 + np.sum(np.sin(p) ** 2, axis=1)


@pytest.mark.parametrize("order", ["st", "stab", "satb", "abst"])
def test_the_free_wilson_propagator(order):
    matrices, mass, denominator = wilson(QUARKS)
    colour = np.array([[2, 5, 0], [1, 0, 3], [0, 1, 1]]) if len(order) == 4 else np.ones((1, 1))
    data = np.einsum(f"c,pst,ab->cp{order}", FACTORS, matrices, colour)
    line = from_array("quark", data, QUARKS, SHAPE, gammas=GAMMAS)
    assert line.momenta[:, 0].tolist() == QUARKS[[0, 2]].tolist()
    assert line.form_factor("[]: 1", "complete").values == pytest.approx((mass / denominator)[[0, 2]])
    p = 2 * np.pi * QUARKS[:, 3] / 8
    assert line.form_factor("[i]: p_i (i in t)", "complete").values == pytest.approx(
        -(np.sin(p) / p / denominator)[[0, 2]]
    )
    assert line.averaged("none").reconstruction_ratio("complete").values == pytest.approx(1)
    assert (line.symmetry_test("orbit").dof == 0).all()


def test_orbit_averages_their_errors_and_a_broken_symmetry():
    rng, n = np.random.default_rng(0), np.array([(*order, 0.5) for order in itertools.permutations((1, 2, 3))])
    data = wilson(n)[0] + 0.01 * rng.normal(size=(200, 6, 4, 8)).view(complex)
    line = from_array("quark", data, n, SHAPE, gammas=Gammas(GAMMAS))
    assert_jackknife(line.component(0), lambda S: np.einsum("pss->", S).real[None] / 24, data)
    apart = from_array("quark", Gammas(GAMMAS).components(data), n, SHAPE, average=False)
    difference = apart.component(0).mean() - line.component(0)[0]
    difference.gamma_method()
    assert abs(difference.value) + difference.dvalue < 1e-14
    assert line.symmetry_test("permutations").p_value[0] > 0.01
    data[:, 0] *= 1.1
    assert from_array("quark", data, n, SHAPE, gammas=GAMMAS).symmetry_test("permutations").p_value[0] < 1e-6


def test_a_gluon_on_a_whole_lattice_in_the_order_of_an_fft(caplog):
    shape = (4, 6, 4)
    n = np.indices(shape).reshape(3, -1).T
    line = from_array("gluon", np.multiply.outer(FACTORS, tree_level(n, shape)), n, shape)
    assert len(line.momenta) == 24 and not caplog.records
    for mu, nu in (0, 1), (0, 2), (2, 2):
        assert line.component(mu, nu).values == pytest.approx(tree_level(line.momenta[:, 0], shape)[:, mu, nu])
    assert line.propagator().values[1:] == pytest.approx(line.x_hat[1:] ** -2)
    assert line.quantity("b2").values == pytest.approx(0, abs=1e-20)


def vertex():
    p, q = np.array([(1, 2, 0, 3), (1, 7, 0, 0), (4, 1, 0, 0)]), np.array([(2, -1, 1, 3), (2, 1, 5, 0), (1, 1, 1, 0)])
    legs = [tree_level(n, SHAPE) for n in (p, q, -p - q)]
    return p, q, np.einsum("c,tma,tnb,trd,tabd->ctmnr", FACTORS, *legs, three_gluon_vertex(p, q, SHAPE))


@pytest.mark.parametrize(("phase", "part"), [(1, "real"), (1j, "imag")])
def test_a_vertex_in_either_convention(phase, part, caplog):
    p, q, data = vertex()
    line = from_array("three_gluon", phase * data, np.stack([p, q], axis=1), SHAPE)
    assert line.part == part and not caplog.records
    assert line.component(0, 1, 1).values[0] == pytest.approx(data[4, 0, 0, 1, 1])
    assert line.reconstruction_ratio("transverse").values == pytest.approx(1)
    assert line.quantity("b2").values == pytest.approx(0, abs=1e-20)


def test_the_quark_gluon_vertex_at_tree_level(caplog):
    p, q = np.array([[1, 0, 2, 0.5]]), np.array([[0, 1, 1, 1.5]])
    transverse = tree_level(-p - q, SHAPE)[0]
    data = np.einsum("c,mst,mn->cstn", FACTORS, 1j * GAMMAS, transverse)[:, None]
    line = from_array("quark-gluon", data, np.stack([p, q], axis=1), SHAPE, gammas=GAMMAS)
    assert line.component(1, 2).values == pytest.approx(transverse[0, 2]) and not caplog.records


@pytest.mark.parametrize(
    ("power", "remedy"),
    [
        (-1, r"lacks the half-link phase.*exp\(\+i k_μ/2"),
        (1, r"lacks the half-link phase.*exp\(−i k_μ/2"),
        (-2, "wrong sign"),
    ],
)
def test_a_missing_half_link_phase_is_named(power, remedy):
    n = np.array([(1, 2, 0, 0), (0, 0, 0, 1), (1, 1, 1, 1), (1, 0, 1, 2)])
    phases = np.exp(1j * np.pi * power * n / SHAPE)
    data = np.multiply.outer(FACTORS, tree_level(n, SHAPE) * phases[:, :, None] * phases[:, None].conj())
    with pytest.raises(InputError, match=remedy):
        from_array("gluon", data, n, SHAPE)


def test_other_faults_of_the_phase(caplog):
    p, q, data = vertex()
    folded = np.sign(hatted((-p - q + 3) % 8 - 3, SHAPE) * hatted(-p - q, SHAPE) + 1e-9)
    with pytest.raises(InputError, match="leg 2 has the half-link phase of a folded momentum"):
        from_array("three-gluon", data * folded[:, None, None], np.stack([p, q], axis=1), SHAPE)
    from_array("gluon", np.multiply.outer(FACTORS, [np.eye(4)] * 3), p, SHAPE)
    assert "not transverse" in caplog.text and "half-link" in caplog.text


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": np.ones((3, 9, 4, 4))}, r"axis 1 \(momentum\) has length 9, not 3"),
        ({"data": np.ones((9, 3, 12, 12))}, r"axis 2 \(spin\) has length 12, not 4.*reshape"),
        ({"data": np.ones((9, 3, 4))}, r"axis 3 \(spin\) is missing"),
        ({"data": np.ones((9, 3, 4, 4, 2))}, "axis 4 is one too many"),
        ({"data": np.ones((9, 3, 4, 4, 3, 2))}, "axes 2 to 5"),
        ({"data": np.ones((4, 3, 4, 4))}, r"axis 0 \(configuration\).*need 5"),
        ({"data": np.full((9, 3, 4, 4), np.nan)}, r"data\[0, 0, 0, 0\] is not finite"),
        ({"data": [[1], [1, 2]]}, "differ in length"),
        ({"data": "file.npy"}, "must hold numbers"),
        ({"gammas": None}, "give your γ matrices"),
        ({"momenta": QUARKS.T}, r"axis 1 \(lattice axis\) has length 3, not 4"),
        ({"momenta": 2 * np.pi * QUARKS / 8}, "the n in p = 2πn/N"),
        ({"csw": 1.0}, "takes none of them"),
        ({"correlator": "gluon", "gammas": None}, "4 integers, not"),
        ({"correlator": "quark-gluon"}, r"axis 1 \(leg: p, q\)"),
        ({"correlator": "ghost", "momenta": [(1, 0, 0, 0), (0, 0, 0, 0)]}, "zero modes"),
        ({"numbers": np.arange(9)[::-1]}, "rising"),
        ({"shape": (8, 8, 8, 7)}, "even extents"),
    ],
)
def test_mistakes_are_named(changes, cause):
    usual = {"correlator": "quark", "data": np.ones((9, 3, 4, 4)), "momenta": QUARKS, "shape": SHAPE, "gammas": GAMMAS}
    with pytest.raises(InputError, match=cause):
        from_array(**(usual | changes))


@pytest.mark.parametrize("stride", [40, 100, 1000])
def test_a_short_series_keeps_its_error_beside_a_sparse_one(stride):
    def ghost(spread, numbers):
        data = 1 + spread * rng.normal(size=(100, 1))
        return from_array("ghost", data, [[1, 0]], (8, 8), numbers=numbers).propagator()

    rng = np.random.default_rng(stride)
    errors = [(ghost(0.1, None) - ghost(0.02, stride * np.arange(1, 101))).errors[0] for _ in range(20)]
    assert np.mean(errors) == pytest.approx(np.hypot(0.1, 0.02) / 10, rel=0.12)
    assert np.std(errors) < 0.25 * np.mean(errors)


def all_quark_momenta():
    return np.array([(*n, t) for n in itertools.product(range(-1, 3), repeat=3) for t in (0.5, -1.5)])


@pytest.mark.parametrize("average", [True, False])
def test_the_share_that_lacks_the_quark_s_symmetry_is_named(caplog, average):
    n, rng = all_quark_momenta(), np.random.default_rng(0)
    S, gamma5 = wilson(n)[0], np.linalg.multi_dot(GAMMAS)

    def removed(matrices, gammas=GAMMAS, noise=0.02):
        caplog.clear()
        data = matrices + noise * np.abs(matrices).max(axis=(1, 2))[:, None, None] * rng.normal(size=(30, *S.shape))
        from_array("quark", data, n, SHAPE, gammas=gammas, average=average)
        return float(caplog.messages[0].partition("%")[0]) if caplog.messages else 0

    assert removed(S) == removed(S, noise=0) == removed(S, noise=5) == 0
    assert removed(S @ gamma5 @ S) == 100 and "S γ5 S" in caplog.text
    assert removed(S, GAMMAS[[3, 0, 1, 2]]) > 10 and "γ matrices are in another order" in caplog.text
    # γ5 is orthogonal to every structure, and this much of it is a tenth of each matrix's norm.
    tenth = np.linalg.norm(S, axis=(1, 2))[:, None, None] * gamma5 / 2 / np.sqrt(99)
    assert removed(S + tenth) == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize(("count", "tau"), [(5, 0.5), (200, 3)])
def test_noise_that_all_momenta_share_is_not_taken_for_a_lack_of_symmetry(caplog, count, tau):
    rng, n = np.random.default_rng(1), np.array([(0, 1), (1, 0), (1, 2), (2, 1)])
    for _ in range(100):
        from_array("ghost", 1 + autocorrelated(rng, (count, 1), tau) * [1, 0, 1, 0], n, (8, 8))
    assert not caplog.records


def test_an_array_with_beta_and_a_spacing_gives_curves_in_gev(caplog):
    n = np.array([(m, m, m, m) for m in range(1, 5)])
    data = np.multiply.outer(FACTORS, tree_level(n, SHAPE) / 4)
    line = from_array("gluon", data, n, SHAPE, group="SU(3)", beta=6, spacing="2.0(1)GeV")
    D = line.curve("D", units="GeV")
    assert line.dressing().values == pytest.approx(1) and D.x == pytest.approx(2 * line.x_hat)
    assert D.values == pytest.approx(D.x**-2) and not caplog.records
    assert line.curve("D", units="GeV", mu=5).errors == pytest.approx(0, abs=1e-14)
    assert from_array("gluon", data, n, SHAPE, beta=6).dressing().values == pytest.approx(1.5)
    assert 'group="SU(3)"' in caplog.text
    for options, cause in [
        ({"beta": "6"}, "beta is a number"),
        ({"spacing": 0.1}, "with its unit"),
        ({"spacing": "wilson"}, "measures no scale"),
        ({"action": "clover"}, "no action"),
        ({"group": "SO(3)"}, "SO"),
    ]:
        with pytest.raises(InputError, match=cause):
            from_array("gluon", data, n, SHAPE, **options)
