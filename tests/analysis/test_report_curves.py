"""The report's choices and new tables. Drawing is slow, so most of these stop at the tables."""

import re

import h5py
import matplotlib.style
import numpy as np
import pandas as pd
import pytest
from analysis.synthetic import correlator, hatted, tree_level, triangles, write, write_gluon

from hpclat.analysis import load, load_all, write_report
from hpclat.analysis.report import figures, panels, physics, sharing, tables
from hpclat.analysis.report.contents import Contents
from hpclat.analysis.report.curves import curve_parts
from hpclat.analysis.report.drawing import STYLE
from hpclat.analysis.report.options import Options
from hpclat.analysis.report.writing import as_text
from hpclat.correlators import Legs
from hpclat.statistics.curve import VANISHES
from hpclat.symmetry import complete_basis
from hpclat.symmetry.momenta import orbit_representatives

SHAPE = (8, 8, 8)
DIAGONAL = [(m, m, m) for m in range(5)]


def curves(*ensembles, **options):
    contents = Contents({each.name: each for each in ensembles})
    contents.add(curve_parts(contents, Options(**options)))
    return contents


def said(contents):
    return "; ".join(f"{each.quantity.symbol} {each.what}" for each in contents.omissions)


@pytest.fixture
def everything(tmp_path):
    """Z = 1, J = 2 and g3 = 0.7."""
    rng, n = np.random.default_rng(0), orbit_representatives(SHAPE)
    ghost = rng.normal(2, 0.1, (60, len(n) - 1)) / (hatted(n[1:], SHAPE) ** 2).sum(axis=1)
    more = {
        "ghost": correlator("all", momenta=n[1:], value=ghost),
        "triangles": triangles(rng, SHAPE, 6, 60, lambda p2: 0.7, noise=0.1),
    }
    return write_gluon(tmp_path / "a.h5", SHAPE, n, 60, label="all", **more)


def test_the_tables_hold_the_known_curves_bare_in_gev_and_renormalised(everything):
    contents = curves(load(everything, spacing="2GeV"), mu=3.0)
    assert not contents.omissions
    rows = pd.concat([contents.tables["curves"], contents.tables["triangles"]]).query("x_hat > 0")
    assert list(rows.x_hat_GeV) == pytest.approx(list(2 * rows.x_hat))
    for name, value, power in [
        *[("Z", 1, 0), ("D", 4 / 5, -2), ("D_GeV", 1, -2), ("J", 2, 0), ("G_GeV", 2, -2), ("g3", 0.7, 0)],
        *[("Z_MOM", 1, 0), ("D_MOM", 1, -2), ("J_MOM", 1, 0), ("G_MOM", 1, -2), ("g3_MOM", 1, 0)],
        *[("g3_equilateral", 0.7, 0), ("g3_elongated", 0.7, 0)],
    ]:
        own = rows[rows.quantity == name]
        assert len(own) > 3 and (abs(own.value - value * own.x_hat_GeV**power) < 4.5 * own.error).all(), name
        assert own.mu_GeV.eq(3).all() == name.endswith("MOM")
    assert contents.tables["planarity"].p_value[0] > 0.001


def test_the_default_mu_is_within_reach_of_all_curves_and_ensembles(everything, tmp_path):
    assert curves(load(everything, spacing="3GeV")).mu == 4
    assert curves(load(everything, spacing="1.3GeV")).mu == 2.5
    coarse = write_gluon(tmp_path / "b.h5", SHAPE, DIAGONAL, 20, beta=4, seed=2)
    contents = curves(*load_all(everything, coarse, spacing={5: "1.3GeV", 4: "1.1GeV"}))
    assert contents.mu == 2 and not contents.omissions
    contents = curves(load(coarse, spacing="50GeV"))
    assert contents.mu is None and "Z stays bare" in said(contents) and "--mu" in said(contents)


def test_a_mu_out_of_range_leaves_the_curves_bare_and_says_so(tmp_path, caplog):
    contents = curves(load(write_gluon(tmp_path / "a.h5", SHAPE, DIAGONAL, 20), spacing="1GeV"), mu=9)
    assert set(contents.tables["curves"].quantity) == {"Z", "D", "D_GeV"}
    assert "run from 1.326 to 3.464 GeV" in said(contents) and "μ = 9 GeV lies outside" in caplog.text


def test_only_a_cut_that_nobody_asked_for_is_given_up(tmp_path):
    ensemble = load(write_gluon(tmp_path / "a.h5", SHAPE, [(0, 0, m) for m in range(1, 5)], 20))

    def kept(**options):
        contents = curves(ensemble, **options)
        return len(contents.tables["curves"].query("quantity == 'Z'")) if contents.tables else 0, said(contents)

    for options, count, words in [
        ({}, 4, "Z is shown without a cut: the cylinder cut keeps 1 of its 4"),
        ({"cut": "cylinder"}, 1, "Z is short"),
        ({"cut": "cone"}, 0, "Z is left out: the cone cut keeps 0"),
        ({"cut": "cone", "angle": 60, "radius": 2.5}, 3, ""),
    ]:
        assert kept(**options)[0] == count and words in kept(**options)[1]


@matplotlib.style.context(STYLE)
def test_physics_is_against_gev_and_tensor_structures_against_lattice_momenta(tmp_path):
    n = [(1, 0, m) for m in range(1, 5)]
    paths = [write_gluon(tmp_path / f"{beta}.h5", SHAPE, n, 30, beta=beta, seed=beta) for beta in (5, 7)]
    contents = tables.gather(load_all(*paths), [], Options())
    dressing, structures = next(physics.physics_figures(contents)), next(figures.further_figures(contents))
    (axes,) = dressing.figure.axes
    assert dressing.name.startswith("Z_MOM") and axes.get_xlabel() == r"$\hat p$ [GeV]"
    assert [len(bars[0].get_xdata()) for bars in axes.containers] == [4, 4]
    assert dressing.figure.legends[0].get_window_extent().y0 > axes.get_window_extent().y1
    (ratio,) = [each for each in structures.figure.axes if each.get_ylabel() == "$F_D/G_D$"]
    np.testing.assert_allclose(*(bars[0].get_xydata().astype(float) for bars in ratio.containers))


def test_only_the_structures_that_symmetry_allows_get_panels(tmp_path):
    shape, rng = (8, 8, 8, 16), np.random.default_rng(0)
    p = np.array([(m, 0, 0, 0) for m in (1, 2)])
    signal = np.zeros((4, 4, 4))
    signal[[1, 2, 3], [1, 2, 3], 0] = 1
    tensor = 1j * (signal * rng.normal(1, 0.1, (30, 2, 1, 1, 1)) + 1e-9 * rng.normal(1, 1, (30, 2, 4, 4, 4)))
    path = write(tmp_path / "a.h5", shape, 30, three_gluon=correlator(p=p, q=-p, tensor=tensor))
    contents = tables.gather([load(path)], [], Options())
    rows = contents.stored("three_gluon")
    assert rows.note.str.contains(VANISHES).any() and "it needs dressing = true" in said(contents)
    shown = [each.series[0].quantity for each in panels.form_factor_panels(contents.tensors["three_gluon"], rows)]
    assert shown == list(complete_basis("three-gluon", shape, p[0], -p[0], transverse=True).structures)
    labels = [axes.get_ylabel() for axes in next(figures.further_figures(contents)).figure.axes]
    assert r"Im $c$[$(q_{j})^{\mathrm{T}}_{t t j}$]" in labels


def test_a_scripts_correlators_and_functions_get_tables_and_figures(tmp_path):
    rng, shape, n = np.random.default_rng(0), (8, 8), [(1, m) for m in (2, 3)]
    noise, hostile = rng.normal(1, 0.1, (30, 2)), "=<b>$\\x$"
    path = write(
        *(tmp_path / "a.h5", shape, 30),
        history=correlator(momenta=n, tensor=3j * noise[..., None, None] * tree_level(n, shape)),
        scalar=correlator(momenta=n, value=(2 + 1j) * noise),
    )
    with h5py.File(path, "r+") as file:
        file["history"].attrs["legs"] = Legs(["gluon"] * 2, {(1, 0): 1}).to_json()
        file["scalar"].attrs["legs"] = Legs(["ghost"] * 2).to_json()
        for name, value in {hostile: 5 * noise[:, 0], "loops": (1 - 4j) * noise}.items():
            file.create_group(name).attrs["every"] = 1
            file[name]["value"] = value
    page = write_report(load(path), tmp_path / "out").read_text(encoding="utf-8")
    read = {each.stem: pd.read_csv(each) for each in (tmp_path / "out/tables").iterdir()}
    assert len(read["history"]) == 30 and {"complete", "transverse"} < set(read["history_"].basis)
    assert set(read["history_"].part) == {"imag"}
    assert list(read["scalar"].value) == pytest.approx([*2 * noise.mean(axis=0), *noise.mean(axis=0)])
    means = read["functions"].set_index("function").value
    assert means[f"'{hostile}"] == pytest.approx(5 * noise[:, 0].mean())
    assert list(means["loops"]) == pytest.approx(list(np.outer(noise.mean(axis=0), [1, -4]).flat))
    assert "<b>" not in page and "&lt;b&gt;" in page
    for start in ("history_line", "scalar_line", "entries_of_loops", "history_of_b"):
        assert re.search(rf'href="figures/{start}[\w.-]*pdf"', page)


def test_workers_give_the_same_tables(tmp_path, monkeypatch):
    ensemble = load(write_gluon(tmp_path / "a.h5", (6, 6), orbit_representatives((6, 6)), 20, label="all"))
    alone = tables.gather([ensemble], [], Options()).tables
    monkeypatch.setattr(tables, "LONG_LINE", 0)
    monkeypatch.setattr(sharing, "workers", lambda: 2)
    for name, rows in tables.gather([ensemble], [], Options()).tables.items():
        pd.testing.assert_frame_equal(as_text(rows), as_text(alone[name]))
