import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from analysis.known_limit import BOX, limit, near_diagonal, write_ensemble
from analysis.synthetic import correlator, tree_level, write, write_gluon
from matplotlib.figure import Figure

from hpclat.analysis import from_array, load, write_report
from hpclat.analysis.report import sharing, writing
from hpclat.analysis.report.typography import with_digits
from hpclat.cli import main
from hpclat.errors import InputError
from hpclat.symmetry import elements

LINE = [(16, m) for m in (0, 4, 16)]


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr(writing, "write_figure", lambda chart, folder, name: {"name": name, "png": "", "inches": 1})


def analyse(out, *words):
    assert main(["analyse", *map(str, words), "--out", str(out)]) == 0
    return (out / "report.html").read_text(encoding="utf-8")


def test_a_report_on_two_ensembles_and_then_on_another(tmp_path, monkeypatch, recwarn, caplog):
    monkeypatch.setattr(sharing, "workers", lambda: 1)  # or matplotlib's warnings would stay in the workers
    save = Figure.savefig  # the tree level's test draws a PDF
    monkeypatch.setattr(Figure, "savefig", lambda own, path: path.touch() if path.suffix == ".pdf" else save(own, path))
    known = write_gluon(tmp_path / "a.h5", (32, 32), LINE, 100)
    hostile = tmp_path / "<b>$\\x$ & =1 格点.h5"
    write_gluon(hostile, (32, 32), LINE, 100, seed=2, beta=np.nan, numbers=np.arange(100) ** 2)
    out = tmp_path / "out"
    page = analyse(out, known, hostile)
    assert "most of all 1.144" in page and re.search(r"lattice</td>\s*<td>is 1 to within", page)
    assert "“ensemble 2”" in page and "lyph" not in caplog.text + "".join(str(each.message) for each in recwarn)
    assert "β is not known" in page and "&lt;b&gt;" in page and "<b>" not in page
    assert not re.search(r'src="(?!data:)|\bnan\b', re.sub(r'base64,[^"]*', "", page))
    linked = {out / name for name in re.findall(r'href="([^#"]+)"', page)}
    assert linked == set(out.glob("*/*")) and any("compared" in path.name for path in linked)

    rows = pd.read_csv(out / "tables/gluon.csv").set_index(["ensemble", "basis", "quantity", "momenta"]).sort_index()
    assert rows.value["32x32 beta=5", "continuum", "R", "(16, 4)"] == pytest.approx(1.1446, abs=5e-5)
    undefined = rows.loc["32x32 beta=5", "lattice", "G", "(16, 0)"]
    assert np.isnan(undefined.value) and "vanishes" in undefined.note
    Z, D = (rows.xs(("32x32 beta=5", name), level=(0, 2)) for name in ("Z", "D_GeV"))
    assert (abs(Z.value - 1) < 4 * Z.error).all()
    assert list(D.value * D.x_hat_GeV**2) == pytest.approx(list(Z.value))

    (out / "figures/mine.txt").touch()
    analyse(out, write(tmp_path / "plaquette.h5", (4, 4, 4, 4), 10))
    assert not list(out.glob("release/*"))
    assert not (out / "tables/gluon.csv").exists() and (out / "figures/mine.txt").exists()


def test_a_report_on_su3_names_the_group_and_the_scale(tmp_path, capsys, undrawn):
    foreign = {"beta": 7.5, "numbers": np.arange(50), "attributes": {"group": "SU(3)"}}
    page = analyse(tmp_path / "bare", write(tmp_path / "a.h5", (32, 32), 50, **foreign))
    assert "50 SU(3) configurations" in page and "--spacing" in page and "--spacing" in capsys.readouterr().out
    path = write_gluon(tmp_path / "b.h5", (32, 32), LINE, 50, **foreign)
    assert "The lattice spacing is 0.0930(10) fm, as given." in analyse(tmp_path, path, "--spacing", "0.093(1)fm")
    Z, D = (pd.read_csv(tmp_path / "tables/gluon.csv").query(f"quantity == '{name}'") for name in ("Z", "D_GeV"))
    assert (abs(Z.value - 1) < 4 * Z.error).all()
    assert list(D.value * D.x_hat_GeV**2) == pytest.approx(list(Z.value))


def test_vertices_with_images_and_nothing_allowed(tmp_path, undrawn):
    rng, shape = np.random.default_rng(0), (8, 8)

    def noise(name, p, q, rank):
        images = 1j * (1 + 0.1 * rng.normal(size=(40, 1, len(elements(shape)), *[2] * rank)))
        return correlator(p=[p], q=[q], images=images, **{name: images[:, :, 0]})

    vertex, three_gluon = noise("vector", (1, 2), (3, 1), 1), noise("tensor", (0, 0), (0, 0), 3)
    path = write(tmp_path / "a.h5", shape, 40, vertex=vertex, three_gluon=three_gluon)
    page = analyse(tmp_path / "out", path, "--uncorrelated")
    assert "DISAGREE" in page and "taken as independent" in page and "R is 0/0" in page


def test_warnings_open_the_page_and_a_hot_ensemble_states_its_temperature(tmp_path, undrawn):
    path = write_gluon(tmp_path / "a.h5", (8, 8, 4), [(m, m, 0) for m in range(5)], 40, completed=30)
    page = analyse(tmp_path, path, "--spacing", "2GeV", "--no-structures", "--no-release")
    assert page.index("is unfinished: 30 of 40") < page.index("<nav>") and "T = 500 MeV" in page
    assert "is unfinished" in pd.read_csv(tmp_path / "tables/warnings.csv").warning[0]
    assert not (tmp_path / "release").exists() and not (tmp_path / "tables/gluon.csv").exists()


def test_a_report_of_another_codes_array_beside_an_ensemble(tmp_path, undrawn):
    n, noise = [(m, m) for m in range(1, 5)], np.random.default_rng(0).normal(1, 0.01, (20, 4, 1, 1))
    line = from_array("gluon", noise * tree_level(n, (8, 8)) / 5, n, (8, 8), beta=5, spacing="2GeV")
    ensemble = load(write_gluon(tmp_path / "a.h5", (8, 8), n, 20), spacing="2GeV")
    write_report([line, ensemble, ensemble], tmp_path, mu=3, release=False)
    rows = pd.read_csv(tmp_path / "tables/curves.csv")
    assert list(rows.ensemble.unique()) == ["own data", "8x8 beta=5", "8x8 beta=5 (2)"]
    own = rows.query("ensemble == 'own data' and quantity == 'D_MOM'")
    assert list(own.value * own.x_hat_GeV**2) == pytest.approx([1] * 4, abs=0.02)
    with pytest.raises(InputError, match="read_analysis or from_array"):
        write_report("a.h5", tmp_path)


def test_the_tree_level_needs_no_results_and_loads_neither_mpi_nor_numba(tmp_path):
    words = ["analyze", "--tree-level", "12,12,12", "--out", str(tmp_path)]
    script = (
        f"import sys, hpclat.cli; sys.exit(hpclat.cli.main({words}) or bool({{'mpi4py', 'numba'}} & {{*sys.modules}}))"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert next(tmp_path.glob("figures/*.pdf")).read_bytes().startswith(b"%PDF")
    assert set(pd.read_csv(tmp_path / "tables/h4_tree_level.csv").stage) == {"before", "after"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "at least one results file"),
        ("a.h5 a.h5", "same chain"),
        ("a.h5 --discard -1", "discard"),
        ("a.h5 --a-sqrt-sigma much", "BETA=VALUE"),
        ("a.h5 --a-sqrt-sigma 6=0.2", "which no file has"),
        ("a.h5 --out a.h5", "cannot go to a.h5"),
        ("a.h5 --spacing 0.093", "with its unit"),
        ("a.h5 --spacing 5=1fm --spacing 5.0=2fm", "twice"),
        ("a.h5 --spacing 1fm --a-sqrt-sigma 0.3", "give one of them"),
        ("a.h5 --mu 0", "positive number of GeV"),
        ("a.h5 --mu nan", "positive number of GeV"),
        ("a.h5 --cut sphere", "choose from cylinder, cone, none, h4"),
        ("a.h5 --cut-radius -1", "radius"),
        ("a.h5 --cut none --cut-radius 2", "no meaning"),
        ("a.h5 --cut-angle 30", "needs --cut cone"),
        ("a.h5 --cut cone --cut-angle 100", "from 0 to 90"),
        ("--tree-level 1000,1000,1000,1000", "too large"),
        ("--tree-level 128,128,128,128", "too large"),
        ("--tree-level 2,100000", "too large"),
        ("--tree-level 8,9", "must be even"),
    ],
)
def test_bad_input(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    write("a.h5", (8, 8), 30)
    assert main(["analyse", *words.split()]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(1.0921, 0.0112, "1.092(11)"), (0.786869, 7e-6, "0.7868690(70)"), (-1234.5, 321, "-1234(321)"), (1.25, 0, "1.25")],
)
def test_digits(value, error, text):
    assert with_digits(value, error) == text


def test_an_analysis_file_gives_limits_fits_and_their_release(tmp_path, undrawn, capsys):
    rng, text = np.random.default_rng(1), 'mu = 2.0\n[continuum]\nat = [1.5, 2.5, 99]\nquantities = ["Z"]\n'
    text += '[fits."<i>"]\nform = "gribov-zwanziger"\nof = "e12"\n'
    for extent in 12, 14, 16:
        write_ensemble(tmp_path / f"{extent}.h5", extent, rng, numbers=np.arange(40), n=near_diagonal(12)[::2])
        text += f'[ensembles.e{extent}]\nfiles = ["{extent}.h5"]\nspacing = "{BOX / extent}fm"\n'
    (paper := tmp_path / "paper.toml").write_text(text)
    page = analyse(out := tmp_path / "out", paper)
    rows = pd.read_csv(out / "tables/continuum.csv")
    assert list(rows)[:7] == ["quantity", "x_hat_GeV", "value", "error", "systematic", "chi2", "dof"]
    assert list(rows.quantity) == ["Z_MOM"] * 3 and list(rows.dof[:2]) == [1, 1] and np.isnan(rows.value[2])
    assert (abs(rows.value - limit("Z", rows.x_hat_GeV)) < 3 * np.hypot(rows.error, rows.systematic))[:2].all()
    assert page.index("no value") < page.index("<nav>") and "<i>" not in page
    for name in "continuum_z_mom", "continuum_z_mom_against_a", "fit_i":
        assert f"figures/{name}.pdf" in page
    assert len(pd.read_csv(out / "tables/fits.csv")) == 4 and not (out / "tables/gluon.csv").exists()
    covariance = np.loadtxt(out / "release/continuum_z_mom_covariance.csv", delimiter=",")
    assert list(np.sqrt(np.diag(covariance))) == pytest.approx(list(rows.error[:2]))

    for more, cause in (("--mu=3", "makes that choice itself"), (str(tmp_path / "12.h5"), "comes alone")):
        assert main(["analyse", str(paper), more]) == 2 and cause in capsys.readouterr().err
