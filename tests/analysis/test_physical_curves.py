"""Curves as papers show them: the scale's error, finite temperature, and the tree levels of improved actions."""

import re

import h5py
import numpy as np
import pytest
from analysis.synthetic import correlator, hatted, tree_level, write
from pyerrors import Obs
from scipy.linalg import null_space

from hpclat.analysis import derive, h4_tree_level, load, load_all
from hpclat.analysis.ensemble.results_file import Results
from hpclat.analysis.ensemble.scale import HBAR_C
from hpclat.correlators.three_gluon import tree_level as three_gluon_vertex
from hpclat.errors import InputError
from hpclat.symmetry.momenta import orbit_representatives

FACTORS = 1 + 1e-9 * np.linspace(-1, 1, 9)  # next to no noise
SHAPE = (32, 32, 32, 32)
DIAGONAL = np.array([[m + (j < k) for j in range(4)] for m in range(8) for k in range(4)])
HAT2 = (hatted(DIAGONAL, SHAPE) ** 2).sum(axis=1)
# Both in terms of x² = (a p̂)². D is finite at zero.
D, J = (lambda x2: (x2 + 1.2) / (x2**2 + 0.5 * x2 + 0.15)), (lambda x2: 1 + 0.6 / (x2 + 0.3))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    tensor = tree_level(DIAGONAL, SHAPE) * (np.where(HAT2, HAT2, 1) * D(HAT2))[:, None, None]
    gluon = correlator(momenta=DIAGONAL, tensor=np.multiply.outer(FACTORS, tensor))
    ghost = correlator(momenta=DIAGONAL[1:], value=np.outer(FACTORS, J(HAT2[1:]) / HAT2[1:]))
    return write(tmp_path_factory.mktemp("scale") / "a.h5", SHAPE, 9, beta=1.0, gluon=gluon, ghost=ghost)


def exact(symbol, p, a, mu):
    """At the momenta p in GeV, if the spacing were a."""
    Z = lambda p: (a * p) ** 2 * D((a * p) ** 2)  # noqa: E731
    ghost = lambda p: J((a * p) ** 2)  # noqa: E731
    if symbol == "alpha_T":
        return Z(p) * ghost(p) ** 2 / np.pi
    value = a**2 * D((a * p) ** 2) if symbol == "D" else Z(p) if symbol == "Z" else ghost(p) / p**2
    return value / ((ghost if symbol == "G" else Z)(mu) if mu else 1)


@pytest.mark.parametrize("symbol", ["D", "Z", "G", "alpha_T"])
@pytest.mark.parametrize("mu", [None, 3.0])
def test_the_scale_s_error_is_what_another_spacing_changes_at_the_same_momenta_in_gev(path, symbol, mu):
    ensemble = load(path, spacing="0.500(15)GeV^-1")
    curve = ensemble.curve(symbol, units="GeV", mu=mu, interpolation="smooth")
    assert curve.values == pytest.approx(exact(symbol, curve.x, 0.5, mu), rel=1e-3)
    # With its sign: the covariance with the spacing, over the spacing's error.
    (source,) = ensemble.spacing.cov_names
    shifts = [0.015 * point.covobs[source].grad.item() for point in curve]
    expected = (exact(symbol, curve.x, 0.501, mu) - exact(symbol, curve.x, 0.499, mu)) * 7.5
    lowest = np.argmax(curve.x > 0)  # where the slope is known from one side only
    assert shifts[lowest] == pytest.approx(expected[lowest], rel=0.1, abs=0.002 * curve.values[lowest])
    assert np.delete((shifts - expected) / curve.values, lowest) == pytest.approx(0, abs=0.002)
    assert curve.errors == pytest.approx(np.abs(shifts), abs=1e-7)
    along = ensemble.line("ghost" if symbol in ("G", "alpha_T") else "gluon", "line")
    assert along.curve(symbol, units="GeV", mu=mu, interpolation="smooth").errors[-5:] == pytest.approx(
        curve.errors[-5:]
    )


def test_the_analysis_at_a_plus_and_minus_its_error_gives_the_same(path):
    def at(spacing):
        return load(path, spacing=f"{spacing}GeV^-1").curve("D", units="GeV", mu=3.0).at([0, 0.7, 1.2, 2, 4.5])

    assert at("0.500(15)").errors == pytest.approx(abs(at(0.515).values - at(0.485).values) / 2, rel=0.05)


def test_what_is_one_by_definition_has_no_error(path):
    ensemble = load(path, spacing="0.100(3)fm")
    for symbol, power in ("Z", 0), ("D", 2):
        smooth = ensemble.curve(symbol, units="GeV", mu=3.0, interpolation="smooth").at(3.0)
        mu = ensemble.curve("Z", units="GeV").x[9]
        linear = ensemble.curve(symbol, units="GeV", mu=mu)[9 + bool(power)]
        assert (smooth.value * 3**power, linear.value * mu**power) == pytest.approx((1, 1), rel=1e-12)
        assert max(smooth.dvalue, linear.dvalue) < 1e-12


def test_a_scale_from_the_same_chain_stays_correlated(tmp_path):
    """Here D/a² falls as the spacing grows, configuration by configuration, so that D(0) in GeV⁻² does not move."""
    sizes = 1 + 0.05 * np.random.default_rng(0).normal(size=200)
    gluon = correlator(momenta=[(0, 0, 0)], tensor=np.multiply.outer(3 - 2 * sizes, [np.eye(3)]))
    path = write(tmp_path / "a.h5", (8, 8, 8), 200, plaquette=sizes / 2, gluon=gluon)
    own = load(path).plaquette
    independent = Obs([sizes / 2], ["another chain"])
    errors = [load(path, spacing=a).curve("D", units="GeV").errors[0] for a in (own, independent)]
    assert errors[0] < 0.02 * errors[1]


def test_the_physical_value_of_a_measured_length_is_common_to_all_ensembles(tmp_path):
    def flowed(beta, t0):
        """t²E = 0.3 t/t0 with 10% noise, so that √t0/a is known to 0.5%."""
        factors, times = 1 + 0.1 * np.random.default_rng(int(t0)).normal(size=(100, 1)), np.arange(121) / 20
        path = write(tmp_path / f"{t0}.h5", SHAPE, 100, beta=beta, seed=int(t0), attributes={"group": "SU(3)"})
        energy = factors * 0.3 / (t0 * np.maximum(times, 0.05))
        with h5py.File(path, "r+") as file:
            group = file.create_group("flow")
            group.update(time=times, clover=energy, plaquette=energy, charge=0 * energy)
            group.attrs.update({"every": 1, "built-in": True, "series": '["clover", "plaquette", "charge"]'})
        return path, 0.15 / HBAR_C * np.sqrt(factors.mean() / t0)

    paths, spacings = zip(flowed(6.0, 2), flowed(6.2, 4), strict=True)
    coarse, fine = load_all(*paths, spacing="sqrt_t0: 0.150(6) fm")
    assert [coarse.spacing.value, fine.spacing.value] == pytest.approx(spacings)
    ratio = derive(lambda a, b: a / b, coarse.spacing, fine.spacing)
    assert coarse.spacing.dvalue / spacings[0] == pytest.approx(np.hypot(0.04, 0.005), rel=0.01)
    assert ratio.dvalue / ratio.value == pytest.approx(0.005 * np.sqrt(2), rel=0.25)
    assert not fine.scale.warning
    assert "too coarse for t0" in load(flowed(5.0, 0.4)[0], spacing="sqrt_t0:0.15fm").scale.warning
    for spacing, cause in {"t0:0.15fm": "choose from sqrt_t0, w0", "w0:0.17": "with its unit"}.items():
        with pytest.raises(InputError, match=cause):
            load(paths[0], spacing=spacing)
    with pytest.raises(InputError, match=r"needs \[flow\]"):
        load(write(tmp_path / "a.h5", SHAPE, 9), spacing="w0:0.17fm")


@pytest.mark.parametrize("spacing", ["0.093fm", "0.1fm", "1.77GeV"])
def test_the_range_in_the_message_on_mu_can_be_typed_back_in(path, spacing):
    ensemble = load(path, spacing=spacing)
    with pytest.raises(InputError, match="outside the curve") as refusal:
        ensemble.curve("J", units="GeV", mu=100)
    ends, x = (
        [*map(float, re.search(r"from (\S+) to (\S+)", str(refusal.value)).groups())],
        ensemble.curve("J", units="GeV").x,
    )
    assert ends == pytest.approx(x[[0, -1]], rel=1e-3)
    for mu, index in zip(ends, (0, -1), strict=True):
        assert ensemble.curve("J", units="GeV", mu=mu).values[index] == pytest.approx(1, rel=1e-3)


def test_at_finite_temperature_there_is_one_factor_and_one_frequency(tmp_path):
    """D_L = 2/p̂² and D_T = 3/p̂² at zero frequency, and each is half as large at the next."""
    shape = (8, 8, 8, 4)
    n = orbit_representatives(shape)
    n = n[n[:, :-1].any(axis=1)]
    hat2 = (hatted(n, shape) ** 2).sum(axis=1)[:, None, None]
    spatial = hatted(n, shape) * [1, 1, 1, 0]
    magnetic = np.diag([1, 1, 1, 0]) - spatial[:, :, None] * spatial[:, None] / (spatial**2).sum(axis=1)[:, None, None]
    tensor = (2 * tree_level(n, shape) + magnetic / hat2) / 2 ** n[:, -1, None, None]
    gluon = correlator("all", momenta=n, tensor=np.multiply.outer(FACTORS, tensor))
    ensemble = load(write(tmp_path / "a.h5", shape, 9, gluon=gluon), spacing="2.00(2)GeV")
    assert (ensemble.temperature.value, ensemble.temperature.dvalue) == pytest.approx((0.5, 0.005))
    assert "T = 0.5000(50) GeV" in repr(ensemble)

    def dressing(symbol, **options):
        curve = ensemble.curve(symbol, units="GeV", mu=5.0, **options)
        return (curve.values * curve.x ** (2 * (symbol != "Z")))[np.isfinite(curve.values)]

    for cut in "cylinder", "h4":
        for symbol, expected in {"Z": 1, "D": 1, "D_L": 3 / 4, "D_T": 9 / 8}.items():
            assert dressing(symbol, cut=cut) == pytest.approx(expected)
    assert dressing("Z", frequency=1) == pytest.approx(1 / 2) and dressing("D_T", frequency=1) == pytest.approx(9 / 16)
    static = ensemble.curve("Z", radius=0).table().momenta
    assert list(static) == [str((m, m, m, 0)) for m in range(1, 5)]
    assert len(ensemble.curve("Z", cut="none", frequency="all")) == len(n)
    with pytest.raises(InputError, match="was measured, 0, 1, 2; not 3"):
        ensemble.curve("Z", frequency=3)


def test_all_curves_of_a_cut_read_each_momentum_once(path, monkeypatch):
    ensemble, read, slabs = load(path, spacing="2GeV"), [], Results.slabs
    expected = {symbol: load(path).curve(symbol).values for symbol in ("J", "Z", "alpha_T", "D")}

    def counted(file, correlator, dataset, points):
        read.extend((correlator, point) for point in points)
        return slabs(file, correlator, dataset, points)

    monkeypatch.setattr(Results, "slabs", counted)
    for symbol, values in expected.items():
        assert (ensemble.curve(symbol).values == values).all()
    assert len(read) == len(set(read)) == 2 * len(DIAGONAL) - 1


def test_a_cold_lattice_has_no_temperature(path):
    ensemble = load(path, spacing="2GeV")
    assert not ensemble.is_thermal and "shortest axis" in ensemble.temperature.reason
    with pytest.raises(InputError, match="frequency is for finite temperature"):
        ensemble.curve("Z", frequency=0)


def free_propagator(n, shape, c1):
    """From the action itself: each loop adds its weight times |its flux|², for a plane wave on the links' midpoints."""
    p, steps = 2 * np.pi * np.divide(n, shape), np.eye(len(shape))
    K = np.zeros((len(shape),) * 2, complex)
    for mu, nu in np.argwhere(steps == 0):
        for length, weight in (1, (1 - 8 * c1) / 2), (2, c1):
            x, flux = np.zeros(len(shape)), np.zeros(len(shape), complex)
            for axis, sign in [(mu, 1)] * length + [(nu, 1)] + [(mu, -1)] * length + [(nu, -1)]:
                flux[axis] += sign * np.exp(1j * p @ (x + sign * steps[axis] / 2))
                x += sign * steps[axis]
            K += weight * np.outer(flux, flux.conj())
    across = null_space(hatted([n], shape))
    return across @ np.linalg.inv(across.T @ K.real @ across) @ across.T


@pytest.mark.parametrize(
    ("action", "c1"), [("wilson", 0), ("symanzik", -1 / 12), ("iwasaki", -0.331), ("dbw2", -1.4067)]
)
def test_each_action_s_free_fields_have_dressing_one_and_no_breaking(tmp_path, action, c1):
    shape, p, q = (8, 8, 8, 8), np.array([1, 2, 0, 3]), np.array([2, -1, 1, 3])
    n = orbit_representatives(shape)[1:]
    n = n[(n**2).sum(axis=1) <= 20]
    free, ghost = np.array([free_propagator(each, shape, c1) for each in n]), 1 / (hatted(n, shape) ** 2).sum(axis=1)
    legs = [free_propagator(each, shape, c1) for each in (p, q, -p - q)]
    three = np.einsum("ma,nb,rc,abc->mnr", *legs, three_gluon_vertex(p, q, shape))
    stored = {
        "gluon": correlator("all", momenta=n, tensor=np.multiply.outer(FACTORS, free / 5)),
        "ghost": correlator("all", momenta=n, value=np.outer(FACTORS, ghost)),
        "vertex": correlator(p=[p], q=[q], vector=np.multiply.outer(FACTORS, [1j * legs[2] @ hatted(q - p, shape)])),
        "three_gluon": correlator(p=[p], q=[q], tensor=np.multiply.outer(FACTORS, [1j * three])),
    }
    path = write(tmp_path / "a.h5", shape, 9, numbers=np.arange(9), **stored)
    ensemble, x = load(path, action=action), np.sort(np.trace(free, axis1=1, axis2=2) / 3)[::-1] ** -0.5
    for cut in "cylinder", "h4":
        Z, D, alpha = (ensemble.curve(symbol, units="lattice", mu=2.5, cut=cut) for symbol in ("Z", "D", "alpha_T"))
        defined = np.isfinite(Z.values)
        assert Z.values[defined] == pytest.approx(1) and (D.values * D.x**2)[defined] == pytest.approx(1)
        assert alpha.values[defined] == pytest.approx(1 / (5 * np.pi)) and (alpha.x == Z.x).all()
    assert ensemble.curve("Z", cut="none").x == pytest.approx(x) == np.sort(ensemble.line("gluon", "all").x_hat)
    assert ensemble.curve("J", cut="none").x == pytest.approx(np.sort(ghost**-0.5))
    for name, label in ("gluon", "all"), ("vertex", "listed"), ("three_gluon", "listed"):
        assert ensemble.line(name, label).quantity("b2").values == pytest.approx(0, abs=1e-15)
    if c1:
        assert "what they call β" in ensemble.curve("Z")[0].reason
        assert any("tree level of Wilson's action" in each for each in ensemble.warnings)
        assert load(path).line("gluon", "all").quantity("b2").values.max() > 1e-3
    else:
        assert ensemble.curve("Z").values == pytest.approx(1)


def test_the_h4_test_of_the_tree_level_takes_the_action():
    shape = (12, 12, 12)
    before, _ = h4_tree_level(shape, p2_max=1.0, action="symanzik")["p2*D"]
    free = [np.trace(free_propagator(n, shape, -1 / 12)) / 2 for n in [(0, 0, 1), (0, 0, 2), (0, 1, 1), (1, 1, 1)]]
    assert before.values == pytest.approx(before.x**2 * free)


def test_an_improved_action_s_two_polarisations_each_have_their_own_tree_level(tmp_path):
    shape = (8, 8, 8, 4)
    n = np.array([(0, 0, 1, 0), (1, 1, 2, 0), (1, 2, 3, 0), (3, 3, 3, 0)])
    gluon = correlator(momenta=n, tensor=np.multiply.outer(FACTORS, [free_propagator(m, shape, -0.331) for m in n]))
    ensemble = load(write(tmp_path / "a.h5", shape, 9, numbers=np.arange(9), gluon=gluon), action="iwasaki")
    electric, magnetic = (ensemble.curve(symbol, units="lattice", mu=2.0, cut="none") for symbol in ("D_L", "D_T"))
    assert electric.values * electric.x**2 == pytest.approx(1) and magnetic.values * magnetic.x**2 == pytest.approx(1)
    assert derive(lambda L, T: L / T, electric[-1], magnetic[-1]).value > 1.1
