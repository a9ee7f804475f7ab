import numpy as np
import pyerrors
import pytest
from analysis.synthetic import write
from scipy.special import iv

from hpclat.analysis import derive, load, load_all
from hpclat.errors import InputError

FM = 0.1973269804  # in a GeV⁻¹
SU3 = {"group": "SU(3)"}


@pytest.fixture
def file(tmp_path):
    def file(d, beta, plaquette=0.824782, seed=1, **more):
        series = plaquette + 1e-6 * np.random.default_rng(seed).normal(size=200)
        return write(tmp_path / f"{seed}.h5", (8,) * d, 200, beta=beta, seed=seed, plaquette=series, **more)

    return file


def test_the_built_in_scales_of_su2(file):
    fitted = load(file(3, 6.0)).spacing
    assert fitted.value * 0.44 == pytest.approx(0.2539, abs=0.0012)  # measured elsewhere
    assert fitted.dvalue * 0.44 == pytest.approx(np.hypot(0.0031, 0.024 / 4.9487) / 4.9487, rel=1e-3)
    assert "may not hold" in load(file(3, 4.0)).warnings[-1]
    assert np.exp(-((load(file(2, 8.0)).spacing.value * 0.44) ** 2)) == pytest.approx(iv(2, 8) / iv(1, 8))
    assert (load(file(4, 2.3715)).spacing.value * 0.44) ** 2 == pytest.approx(0.0829)
    between = load(file(4, 2.3)).spacing
    assert abs(between.value * 0.44 - 0.369) < 2 * np.hypot(0.003, between.dvalue * 0.44) < 0.01


def test_the_built_in_scales_of_su3(file):
    spacing = load(file(4, 6.0, attributes=SU3)).spacing
    assert 0.5 / (spacing.value * FM) == pytest.approx(5.368, abs=5e-4)
    assert 0.005 < spacing.dvalue / spacing.value < 0.01
    assert load(file(4, float(np.float32(5.7)), attributes=SU3)).spacing.value * FM == pytest.approx(0.17, abs=1e-3)
    assert np.exp(-((load(file(2, 6.0, attributes=SU3)).spacing.value * 0.44) ** 2)) == pytest.approx(0.4225317396)
    assert load(file(3, 25.0, 0.8, attributes=SU3)).spacing.value * 0.44 == pytest.approx(3.1967 / 20, rel=1e-5)
    assert "below β = 10" in load(file(3, 9.0, attributes=SU3)).warnings[-1]


@pytest.mark.parametrize(
    ("group", "beta", "cause"),
    [("SU(2)", 2.6, "holds only"), ("SU(3)", 5.6, "holds only"), ("SU(3)", 7, "only"), ("SU(3)", np.nan, "not known")],
)
def test_without_a_scale_the_user_learns_how_to_give_one(file, group, beta, cause):
    path = file(4, beta, attributes={"group": group})
    assert cause in load(path).spacing.reason and "--spacing" in load(path).spacing.reason
    assert any(cause in warning for warning in load(path, spacing="wilson").warnings)


@pytest.mark.parametrize(
    ("group", "d", "beta"), [("SU(3)", 4, 6), ("SU(3)", 3, 20), ("SU(3)", 2, 6), ("SU(2)", 4, 2.3)]
)
def test_stored_configurations_need_not_be_of_the_wilson_action(file, group, d, beta):
    def measured(**attributes):
        return file(d, beta, numbers=np.arange(200), attributes={"group": group, **attributes})

    own = load(file(d, beta, attributes={"group": group})).spacing.value
    assert "--spacing wilson" in load(measured()).spacing.reason
    assert load(measured(), spacing=" Wilson").spacing.value == load(measured(action="wilson")).spacing.value == own


def test_stored_su2_configurations_in_three_dimensions_keep_their_scale(file):
    assert load(file(3, 6.0, numbers=np.arange(200))).spacing.value == load(file(3, 6.0)).spacing.value


@pytest.mark.parametrize(
    ("option", "given", "value", "error"),
    [
        ("spacing", "0.093(1)fm", 0.093 / FM, 0.001 / FM),
        ("spacing", " 0.0930(12) FM", 0.093 / FM, 0.0012 / FM),
        ("spacing", "9.3(1)e-2 fm", 0.093 / FM, 0.001 / FM),
        ("spacing", ".093 ± 0.001 fm", 0.093 / FM, 0.001 / FM),
        ("spacing", "0.093+/-1e-3fm", 0.093 / FM, 0.001 / FM),
        ("spacing", "2.12GeV", 1 / 2.12, 0),
        ("spacing", "2000(20) MeV", 0.5, 0.005),
        ("spacing", "20.0(1.5)GeV", 0.05, 1.5 / 400),
        ("spacing", {2.3: "0.5 GeV^-1"}, 0.5, 0),
        ("spacing", pyerrors.cov_Obs(0.5, 1e-4, "mine"), 0.5, 0.01),
        ("a_sqrt_sigma", "0.369(3)", 0.369 / 0.44, 0.003 / 0.44),
        ("a_sqrt_sigma", {2.3: 0.22}, 0.5, 0),
        ("a_sqrt_sigma", np.float32(0.22), 0.5, 0),
        ("a_sqrt_sigma", pyerrors.cov_Obs(0.22, 0.0044**2, "mine"), 0.5, 0.01),
    ],
)
def test_a_given_scale(file, option, given, value, error):
    spacing = load(file(4, 2.3), **{option: given}).spacing
    assert (spacing.value, spacing.dvalue) == pytest.approx((value, error))


@pytest.mark.parametrize(
    "given", [0.093, "0.093", "0.093 m", "-1fm", "0fm", "1e99fm", "1(2)fm", "nan fm", "0,093fm", "1" * 200, [1], ""]
)
def test_a_bad_spacing(file, given):
    with pytest.raises(InputError, match="the spacing"):
        load(file(4, 2.3), spacing=given)


def test_scales_of_several_couplings(file):
    paths = file(4, 2.3), file(4, 2.4, seed=2)
    with pytest.raises(InputError, match="for each β"):
        load_all(*paths, spacing="1GeV")
    coarse, fine = load_all(*paths, spacing={2.3: "1.00(3)GeV", 2.4: "1.00(4)GeV"})
    assert derive(lambda a, b: a / b, coarse.spacing, fine.spacing).dvalue == pytest.approx(0.05)
    with pytest.raises(InputError, match="different groups"):
        load_all(paths[0], file(4, 2.3, seed=3, attributes=SU3), spacing="1GeV")
