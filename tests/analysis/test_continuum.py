import numpy as np
import pytest
from analysis.known_limit import BOX, MU, limit, near_diagonal, write_ensemble
from analysis.synthetic import correlator, hatted, numberings, tree_level, write

from hpclat import InputError
from hpclat.analysis import artefacts, continuum_limit, load
from hpclat.analysis.report.continuum import listed
from hpclat.statistics.curve import NOISY
from hpclat.symmetry.momenta import orbit_representatives

AT = np.array([1.05, 1.5, 2.8])


@pytest.fixture
def make(tmp_path):
    rng = np.random.default_rng(1)

    def ensemble(extent, *, box=BOX, spacing=None, **more):
        more.setdefault("n", near_diagonal(extent)[:13])
        path = write_ensemble(tmp_path / f"{rng.integers(10**9)}.h5", extent, rng, box=box, **more)
        return load(path, spacing=spacing or f"{box / extent}fm", name=f"L{extent}")

    return ensemble


@pytest.mark.parametrize("symbol", ["Z", "D", "J", "alpha_T"])
def test_the_known_limit(make, symbol):
    numbers = numberings(150)["50% missing"]
    ensembles = [make(extent, numbers=numbers, decay=0.5) for extent in (16, 12, 24)]
    found = continuum_limit(ensembles, symbol, mu=MU, at=AT)
    assert np.all(np.abs(found.values - limit(symbol, AT)) < 3 * found.errors) and np.all(
        found.errors < 0.02 * found.values
    )
    assert list(found.on) == ["L12", "L16", "L24"] and found.table().dof.tolist() == [1, 1, 1] and not found.warnings
    if symbol == "Z":  # the artefacts are large enough to matter
        assert abs(found.on["L12"].values[-1] - limit("Z", 2.8)) > 5 * found.errors[-1]


def test_it_is_the_weighted_straight_line(make):
    found = continuum_limit([make(extent) for extent in (12, 16, 20, 24)], "Z", mu=MU, at=[MU, 3.0])
    points, band = found.against_spacing(1)
    assert points.x == pytest.approx((BOX / np.array([12, 16, 20, 24])) ** 2)
    line, covariance = np.polyfit(points.x, points.values, 1, w=1 / points.errors, cov="unscaled")
    assert band.values == pytest.approx(np.polyval(line, band.x)) and band.x[0] == 0
    assert (found.values[1], found.errors[1]) == pytest.approx((line[1], covariance[1, 1] ** 0.5))
    assert found.chi2[1] == pytest.approx(np.sum(((points.values - np.polyval(line, points.x)) / points.errors) ** 2))
    finer = np.polyfit(points.x[1:], points.values[1:], 1, w=1 / points.errors[1:])
    assert found.caveats.systematic("extrapolation")[1] == pytest.approx(abs(finer[1] - line[1]))
    assert (found.values[0], found.errors[0], found.systematic[0], found.chi2[0]) == pytest.approx((1, 0, 0, 0))


def test_the_scales_errors_are_those_of_running_again(tmp_path):
    paths = {
        n: write_ensemble(tmp_path / f"{n}.h5", n, np.random.default_rng(n), noise=1e-6, n=near_diagonal(8))
        for n in (12, 24)
    }

    def with_spacings(coarse, fine):
        ensembles = [load(paths[12], spacing=coarse), load(paths[24], spacing=fine)]
        return continuum_limit(ensembles, "D", mu=MU, at=AT)

    a, b = BOX / 12, BOX / 24
    first = with_spacings(f"{1.01 * a}fm", f"{b}fm").values - with_spacings(f"{0.99 * a}fm", f"{b}fm").values
    second = with_spacings(f"{a}fm", f"{1.01 * b}fm").values - with_spacings(f"{a}fm", f"{0.99 * b}fm").values
    found = with_spacings(f"{a}+-{a / 100}fm", f"{b}+-{b / 100}fm")
    assert found.errors == pytest.approx(np.hypot(first, second) / 2, rel=0.05)


def test_the_wrong_power_of_the_spacing_is_a_bad_fit(make):
    ensembles = [make(extent, order=1, noise=0.002) for extent in (12, 16, 24, 32)]
    wrong, right = (continuum_limit(ensembles, "Z", mu=MU, at=[2.8], order=order) for order in (None, 1))
    assert "fit is bad" in wrong.table().note[0] and "fit is bad" in wrong.warnings[0] and not right.warnings
    assert abs(right.values[0] - limit("Z", 2.8)) < 3 * right.errors[0]


@pytest.mark.parametrize(
    ("third", "keywords", "message", "marked"),
    [
        (None, {}, "nothing tests", [1, 1, 1]),
        ({"extent": 16}, {}, "nothing tests", [1, 1, 1]),
        (
            {"box": 2.4, "extent": 32},
            {"symbol": "alpha_T"},
            "boxes differ too much in size, from 1.60 to 2.40",
            [1, 1, 0],
        ),
        ({"settings": {"gauge_fixing": {"copies": 5}}}, {}, "Gribov copies are chosen in different ways", [1, 1, 1]),
        ({"attributes": {"action": "iwasaki"}}, {}, "actions differ", [1, 1, 1]),
        ({"n": np.outer(range(1, 7), [1, 0, 0, 0])}, {"cut": "none"}, "different directions", [1, 1, 1]),
        ({}, {"at": [1.05, 1.5, 3.5]}, "ap exceeds 2", [0, 0, 1]),
        ({}, {"mu": 3.5}, "aμ = 2.36 exceeds 2", [1, 1, 1]),
        ({}, {"at": [0.1, 1.5, 2.5]}, "on L12, it lies outside the curve", [1, 0, 0]),
    ],
)
def test_what_it_says(make, caplog, third, keywords, message, marked):
    ensembles = [make(12), make(16), *([] if third is None else [make(**{"extent": 24} | third)])]
    found = continuum_limit(ensembles, **{"symbol": "Z", "mu": MU, "at": [1.05, 1.5, 2.5]} | keywords)
    assert found.table().note.str.contains(message, regex=False).tolist() == list(map(bool, marked))
    assert any(message in each for each in found.warnings) and message in caplog.text


def test_a_doubtful_spacing_marks_the_limit(make):
    ensembles = [make(extent) for extent in (12, 16, 24)]
    ensembles[2].scale = ensembles[2].scale._replace(warning="the box is too small for t0")
    assert set(continuum_limit(ensembles, "Z", mu=MU, at=AT).doubts) == {"the spacing is in doubt on L24"}


def test_a_limit_of_noise_says_so_in_its_warnings_and_on_the_page(make):
    found = continuum_limit([make(extent, noise=30) for extent in (12, 16, 24)], "Z", mu=MU, at=AT)
    assert found.noisy.all() and any(NOISY in each for each in found.warnings)
    rows = found.table().assign(systematic=found.systematic, doubt=found.doubts)
    assert all("doubtful" in row[1] and NOISY in row[-1] for row in listed(rows))


def test_a_beta_is_asked_for_only_where_it_would_help(make):
    assert "β is not known" in str(make(12).warnings)
    assert "β is not known" not in str(make(12, attributes={"action": "iwasaki"}).warnings)


def test_the_defaults_lie_within_reach(make):
    found = continuum_limit({"a": make(12), "b": make(16)}, "Z")
    assert found.mu == 2.5 and found.x[[0, -1]].tolist() == [0.8, 2.8] and np.isfinite(found.values).all()
    # With two spacings, all that was extrapolated counts as uncertain.
    assert np.all(found.systematic >= np.abs(found.values - found.on["b"].values) - 1e-12)


def test_refusals(make):
    coarse, fine = make(12), make(16)
    twin = load(*coarse.paths, spacing="0.05fm")
    for ensembles, keywords, message in [
        ([coarse, make(12)], {}, "two spacings or more"),
        ([coarse, twin], {}, "would count twice"),
        ([coarse, load(*fine.paths)], {}, "no physical units"),
        (coarse.paths, {}, "a list of ensembles"),
        ([coarse, make(16, attributes={"group": "SU(2)"})], {}, "differ in their group"),
        ([coarse, fine], {"symbol": "g3"}, "L12 has no curve 'g3'"),
        ([coarse, fine], {"mu": 7}, "L12.*outside"),
        ([coarse, fine], {"order": 3}, "1 or 2"),
    ]:
        with pytest.raises(InputError, match=message):
            continuum_limit(ensembles, **{"symbol": "Z"} | keywords)


def test_the_power_with_which_artefacts_shrink(tmp_path):
    """A free gluon differs from the continuum's form by O(a²), and a structure of O(a) is put in by hand."""
    ensembles = []
    for extent in 8, 12, 16:
        shape, rng = (extent,) * 3, np.random.default_rng(extent)
        n = orbit_representatives((6, 6, 6))[1:]
        free, p_hat = tree_level(n, shape), hatted(n, shape)
        unit = p_hat / np.linalg.norm(p_hat, axis=1, keepdims=True)
        lacking = free @ (unit[:, :, None] ** 2 * np.eye(3)) @ free * np.sum(p_hat**2, axis=1)[:, None, None]
        noise = rng.normal(1, 0.01, (2, 20, len(n), 1, 1))
        gluon = correlator(momenta=n, tensor=noise[0] * free + noise[1] * lacking * 0.05 / extent)
        ensembles.append(
            load(write(tmp_path / f"{extent}.h5", shape, 20, seed=extent, gluon=gluon), spacing=f"{2 / extent}fm")
        )
    b2, ratio = (artefacts(ensembles, "gluon", measure, edges=[0.5, 1.6, 2.4]) for measure in ("b2", "R-1"))
    assert b2.powers.values == pytest.approx([1, 1], abs=0.2) and len(b2.on) == 3
    assert ratio.power.values == pytest.approx([2], abs=0.35)
    with pytest.raises(InputError, match="boxes differ"):
        artefacts([ensembles[0], load(tmp_path / "12.h5", spacing="0.1fm")], "gluon")


def test_unlike_scales_are_doubted(make):
    ensembles = [make(extent) for extent in (12, 16, 24)]
    for each, origin in zip(ensembles, ["from its own sqrt_t0", "from its own w0", "as given"], strict=True):
        each.scale = each.scale._replace(origin=origin)
    (doubts,) = continuum_limit(ensembles, "Z", mu=MU, at=1.5).doubts
    assert "different lengths" in doubts
