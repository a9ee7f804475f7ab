import math
import re

import numpy as np
import pytest
from analysis.known_limit import BOX, MU, gluon, limit, near_diagonal, write_ensemble
from analysis.synthetic import noisy_curve

from hpclat import InputError
from hpclat.analysis import GribovZwanziger, Perturbative, continuum_limit, load, read_analysis
from hpclat.analysis.several.analysis_file import read_keys
from hpclat.cli import main

PAPER = f"""
mu = 2.0

[ensembles.coarse]
files = ["coarse.h5"]
spacing = "{BOX / 12}fm"

[ensembles.medium]
files = ["medium.h5"]
spacing = "{BOX / 16}fm"

[ensembles.fine]
files = ["fine-*.h5"]
spacing = "{BOX / 24}fm"
discard = 10

[continuum]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("paper") / "draft [2]", np.random.default_rng(1)
    folder.mkdir()
    for name, extent in ("coarse", 12), ("medium", 16), ("fine-a", 24), ("fine-b", 24):
        write_ensemble(folder / f"{name}.h5", extent, rng, n=near_diagonal(10))
    return folder


def saved(folder, text, encoding="utf-8"):
    (folder / "paper.toml").write_bytes(text.encode(encoding))
    return folder / "paper.toml"


def test_from_a_file_to_limits_and_fits(folder):
    fits = """
        [fits.gluon]
        form = "gribov-zwanziger"
        [fits.Lambda]
        form = "perturbative"
        of = ["coarse", "fine"]
        within = [6, 9]
        flavours = 0
    """
    analysis = read_analysis(saved(folder, PAPER + fits))
    assert [each.configurations for each in analysis.ensembles] == [100, 100, 180]
    assert set(analysis.limits) == {"D_MOM", "Z_MOM", "G_MOM", "J_MOM", "alpha_T"}
    Z = analysis.curve("Z", "continuum")
    assert np.all(np.abs(Z.values - limit("Z", Z.x)) < 3 * np.hypot(Z.errors, Z.systematic) + 1e-12)
    by_hand = [
        load(*sorted(folder.glob(f"{name}*.h5")), spacing=f"{BOX / extent}fm", merge=True, discard=10 * (extent == 24))
        for name, extent in (("coarse", 12), ("medium", 16), ("fine", 24))
    ]
    assert continuum_limit(by_hand, "Z", mu=MU).values == pytest.approx(Z.values, rel=1e-12)

    assert list(analysis.fits) == ["gluon", "Lambda (fine)"] and "Lambda (coarse) is left out" in str(analysis.warnings)
    fit = analysis.fits["gluon"].fit
    for parameter, truth in zip(fit, [1 / gluon(MU), 2.5, 0.55, 0.29], strict=True):
        assert abs(parameter.value - truth) < 3 * parameter.dvalue


def test_a_file_as_people_type_it(folder):
    typed = PAPER.replace("mu = 2.0", 'Mu = "2000 MeV"  # µ').replace('["medium.h5"]', "'medium.h5'")
    typed = typed.replace("[continuum]", "[Continuum]").replace("discard = 10", 'Discard = "10"').replace("\n", "\r\n")
    assert read_keys(saved(folder, typed, "utf-16")) == read_keys(saved(folder, PAPER))
    dotted = PAPER.replace("ensembles.coarse", "ensembles.beta6.0").replace("ensembles.medium", "ensembles.beta6.2")
    assert list(read_keys(saved(folder, dotted))[1]) == ["beta6.0", "beta6.2", "fine"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("discard", "discrad", "ensembles.fine.discrad = 10: unknown key. Did you mean discard?"),
        ("mu = 2.0", "discard = 3", "It belongs in [ensembles.NAME]"),
        ("[continuum]", "[continuum]\nmu = 2", "It belongs above the first section"),
        ("[continuum]", "[continum]", "Did you mean continuum?"),
        ("[ensembles.", "[ensemble.", "[ensembles.NAME] is missing"),
        ("[ensembles.coarse]", "[ensembles]", "must stand in a section with a name"),
        ("[ensembles.coarse]", "[[ensembles.coarse]]", "must stand in a section with a name"),
        ("ensembles.medium", "ensembles.coarse", "only once"),
        ('fm"', '"', "a number with its unit"),
        ("fine-*", "finest-*", "ensembles.fine.files: there is no"),
        ("medium.h5", "*.h5", "[ensembles.medium]: these files are different ensembles"),
        ("medium.h5", "*.h5", "Give each a section of its own"),
        ("medium.h5", "coarse.h5", "would count twice"),
        ("discard = 10", 'action = "iwazaki"', "must be one of wilson"),
        ("mu = 2.0", "angle = 30", 'needs cut = "cone"'),
        ("mu = 2.0", "[ensembles.one]\nfiles = []", "ensembles.one.files is empty"),
        ("mu = 2.0", "mu = 0", "greater than 0"),
        ("[continuum]", '[continuum]\nensembles = ["fine", "course"]', "names course, but there are only coarse"),
        ("[continuum]", '[continuum]\nquantities = "g3"', "[continuum]: coarse has no curve 'g3'; it has D, Z"),
        ("[continuum]", '[fits.a]\nform = "perturbative"', "within is missing"),
        ("[continuum]", '[fits.a]\nform = "perturbative"\nwithin = [3, 5]', "flavours is missing"),
        ("mu = 2.0", 'output = "a.h5"\n[lattice]', "this is a run file"),
    ],
)
def test_mistakes(folder, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_analysis(saved(folder, PAPER.replace(old, new)))


def test_the_printed_example_is_sound_with_all_its_keys(folder, capsys):
    assert main(["init", "--analysis"]) == 0
    text = capsys.readouterr().out
    everything = re.sub(r"^# (?!a_sqrt_sigma)(\[|\w+ = )", r"\1", text, flags=re.MULTILINE)
    assert list(read_keys(saved(folder, text))[1]) == ["coarse", "medium", "fine"]
    assert list(read_keys(saved(folder, everything))[0].fits) == ["gluon", "Lambda"]


@pytest.mark.parametrize(
    ("form", "betas", "ratio"),
    [
        (Perturbative(), (11, 102, 3040.48, 100541), 1.8968),
        (Perturbative(3, loops=3), (9, 64, 1338.77), 1.8171),
        (Perturbative(group="SU(2)"), (22 / 3, 136 / 3, 900.883), 1.8968),
    ],
)
def test_the_coupling_runs_as_its_beta_function_says(form, betas, ratio):
    below, a, above = form.running(0.25, 3 * np.exp([-1e-3, 0, 1e-3])) / (4 * math.pi)
    assert (below - above) / 4e-3 == pytest.approx(sum(b * a ** (i + 2) for i, b in enumerate(betas)), rel=1e-5)
    t, (b0, b1, b2) = 600, betas[:3]  # the usual expansion in 1/ln(p²/Λ²) defines Λ
    u, log = b1 / b0**2 / t, math.log(t)
    expansion = 4 * math.pi / (b0 * t) * (1 - u * log + u**2 * (log**2 - log - 1 + b2 * b0 / b1**2))
    assert form.running(1 / ratio, math.exp(t / 2)) == pytest.approx(expansion, rel=1e-6)


def test_the_forms_find_their_own_parameters():
    rng, p = np.random.default_rng(1), np.linspace(0, 8, 33)
    for form, truth, within in (
        (GribovZwanziger(), [0.8, 2.5, 0.55, 0.29], (0, 3)),
        (Perturbative(), [0.245, 1.5], (3, 8)),
    ):
        with np.errstate(all="ignore"):
            curve = noisy_curve(rng, p, np.nan_to_num(form(truth, p)), noise=0.02)
        fit = curve.fit(form, within=within)
        assert not fit.doubt and all(abs(a.value - b) < 3 * a.dvalue < 0.3 * b for a, b in zip(fit, truth, strict=True))
    assert "too low for perturbation theory" in curve.fit(form, within=(1.5, 8)).doubt
