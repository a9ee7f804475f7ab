"""The report's choices and new tables. Drawing is slow, so most of these stop at the tables."""

import h5py
import matplotlib.style
import numpy as np
import pandas as pd
import pytest
from analysis.synthetic import correlator, hatted, tree_level, triangles, write, write_gluon

from hpclat.analysis import Curve, load, load_all
from hpclat.analysis.overview import Options
from hpclat.analysis.report import findings, sharing, structures
from hpclat.analysis.report.contents import as_text, caveats
from hpclat.analysis.report.drawing import STYLE, Layer, Panel
from hpclat.analysis.report.layout import figure_of
from hpclat.analysis.report.typography import legend_key
from hpclat.analysis.report.writing import gather
from hpclat.correlators import Correlator, Legs
from hpclat.correlators.exhibits import History, Mark, Number, Plot, Remark, Series
from hpclat.errors import InputError, Undefined
from hpclat.statistics.curve import VANISHES
from hpclat.statistics.gamma_method import TOO_SHORT
from hpclat.symmetry import complete_basis
from hpclat.symmetry.momenta import orbit_representatives

SHAPE = (8, 8, 8)
DIAGONAL = [(m, m, m) for m in range(5)]


def curves(*ensembles, structures=False, **options):
    contents, overview = gather(ensembles, Options(**options), structures=structures)
    contents.mu, contents.omissions = overview.mu, overview.omissions
    return contents


def said(contents):
    return "; ".join(f"{each.quantity.symbol} {each.what}" for each in contents.omissions)


def chart(contents, name):
    (found,) = [each for section in contents.charts.values() for each in section if each.name.startswith(name)][:1]
    return found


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
    rows = pd.concat([contents.tables["curves"], contents.tables["triangles"]], ignore_index=True).query("x_hat > 0")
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
        return len(contents.tables["curves"].query("quantity == 'Z'")) if "curves" in contents.tables else 0, said(
            contents
        )

    for options, count, words in [
        ({}, 4, "Z is shown without a cut: the cylinder cut keeps 1 of its 4"),
        ({"cut": "cylinder"}, 1, "Z is short"),
        ({"cut": "cone"}, 0, "Z is left out: the cone cut keeps 0"),
        ({"cut": "cone", "angle": 60, "radius": 2.5}, 3, ""),
    ]:
        assert kept(**options)[0] == count and words in kept(**options)[1]


def test_physics_is_against_gev_and_tensor_structures_against_lattice_momenta(tmp_path):
    n = [(1, 0, m) for m in range(1, 5)]
    paths = [write_gluon(tmp_path / f"{beta}.h5", SHAPE, n, 30, beta=beta, seed=beta) for beta in (5, 7)]
    contents = curves(*load_all(*paths), structures=True)
    (dressing,) = chart(contents, "Z_MOM").panels
    assert dressing.x_label == r"$\hat p$ [GeV]" and [len(layer.rows) for layer in dressing.layers] == [4, 4]
    assert [each.panels[0].log for each in contents.charts["physics"] if each.name.startswith("D")] == ["", "xy"]
    (ratio,) = [each for each in chart(contents, "Gluon").panels if each.y_label == "$F_D/G_D$"]
    np.testing.assert_allclose(*(layer.rows[["x", "value"]] for layer in ratio.layers))


def test_a_ratio_panel_shows_one_per_cent_between_lattices_and_between_copies(tmp_path):
    """The coarse lattice is 1% high, and its best copy, on the same chain, 0.1% higher still."""

    def ensemble(name, extent, factor, seed, **more):
        n, shape = [(m, m) for m in range(1, 9)], (extent, extent)
        noise = np.random.default_rng(seed).normal(factor, 0.02 * factor, (400, 8, 1, 1))
        gluon = correlator(momenta=n, tensor=noise * tree_level(n, shape) / 5)
        path = write(tmp_path / name, shape, 400, seed=seed, gluon=gluon, **more)
        return load(path, spacing=f"{extent / 16}GeV", name=name)

    coarse, fine = ensemble("coarse", 16, 1.01, 1), ensemble("fine", 32, 1, 2)
    best = ensemble("best", 16, 1.01 * 1.001, 1, settings={"gauge_fixing": {"copies": 5}})
    shown = chart(curves(coarse, fine, mu=99), "Z")
    (layer,) = shown.panels[0].ratios
    assert layer.key == "coarse" and "ratios are to fine." in shown.caption
    assert (
        len(layer.rows) > 4
        and (abs(layer.rows.value - 1.01) < 4 * layer.rows.error).all()
        and layer.rows.error.max() < 0.002
    )
    (layer,) = chart(curves(coarse, best, mu=99), "Z").panels[0].ratios
    assert (
        layer.key == "best" and list(layer.rows.value) == pytest.approx([1.001] * 8) and layer.rows.error.max() < 1e-12
    )


@pytest.mark.parametrize("names", [[f"SU(3) 32x32x32x64 beta=6.{n}" for n in range(8)], ["a long name " * 6, "b"]])
@matplotlib.style.context(STYLE)
def test_the_legend_is_small_and_clear_of_the_frame_and_doubts_are_marked(names):
    rows = Curve([1, 2, 3], [1.0, 2.0, np.nan]).table().assign(doubt=["", "the fit is bad", ""])
    layers = [Layer(rows, legend_key(name, 0), number) for number, name in enumerate(names)]
    panel = Panel("x", r"$\nonsense$", layers, ratios=layers[1:])
    figure = figure_of([panel])
    assert figure.axes[0].yaxis.label.get_window_extent().height > 0  # though its mathematics is wrong
    legend, frame = figure.legends[0].get_window_extent(), figure.axes[0].get_window_extent()
    assert frame.y1 < legend.y0 < legend.y1 < figure.bbox.y1 and 0 <= legend.x0 < legend.x1 <= figure.bbox.x1
    assert legend.height < figure.bbox.height / 4
    crosses = [line.get_xydata().tolist() for line in figure.axes[0].lines if line.get_marker() == "x"]
    assert crosses == [[[2, 2]]] * len(names) and figure.legends[0].texts[-1].get_text() == "doubtful"
    assert "doubtful: the fit is bad" in caveats([panel]) and f"{len(names)} of {3 * len(names)} points" in caveats(
        [panel]
    )


@pytest.mark.parametrize(("error", "note"), [(0.1, ""), (0.001, TOO_SHORT)])
def test_the_worst_value_is_quoted_even_if_it_is_not_resolved_or_not_trusted(error, note):
    rows = {"value": [1.1238, 1.1541, 1.0], "error": [0.001, error, 0.001], "note": ["", note, ""]}
    rows = pd.DataFrame(rows).assign(momenta=["a", "b", "c"], samples=100, tau_int=0.5)
    assert findings.departure(rows, 3, 1).partition("most of all ")[2].startswith("1.15")


def test_an_observables_exhibits_reach_the_page_and_the_tables(tmp_path):
    def exhibits(ensemble):
        mean = ensemble.plaquette
        curve = Curve([1, 2], [mean, 2 * mean])
        series = [Series(curve, "one", fit=curve, doubt="it is assumed"), Series(-curve, "other", smooth=True)]
        yield Plot("line", "A line", "$t$", "$y$", series, marks=[Mark("level", y=1), Mark(x=Undefined("none"))])
        yield Number("m", "m_π", 3 * mean, "GeV", doubt="the fit is bad")
        yield History("charge", "Q", np.arange(20) % 2)
        yield Remark("it is frozen", warning=True)
        raise InputError("the rest cannot be had")

    ensembles = [
        load(write_gluon(tmp_path / f"{j}.h5", SHAPE, DIAGONAL, 20, beta=j, seed=j), name=f"e{j}") for j in (5, 6)
    ]
    for measured in (each.measured["gluon"] for each in ensembles):
        measured.derived = measured.derived._replace(
            exhibits=exhibits, joint_exhibits=lambda each: [Number("n", "n", len(each))]
        )
    contents = curves(*ensembles)
    numbers = contents.table("numbers").set_index(["ensemble", "quantity"]).value
    assert (
        numbers["e6", "m"] == 3 * ensembles[1].plaquette.value
        and numbers["e5", "charge"] == 0.5
        and numbers["", "n"] == 2
    )
    assert list(contents.table("histories").query("ensemble == 'e5'").configuration) == list(range(1, 21))
    assert (
        "(doubtful)" in contents.listings["observable gluon"][0].rows[0][2] and "e5: it is frozen" in contents.warnings
    )
    assert "e6: Gluon propagator: the rest cannot be had." in contents.remarks["omissions"]
    one, other = (shown := chart(contents, "line")).panels
    assert [each.key for each in one.layers] == ["e5", "", "e6", ""] and other.title == "other" and len(one.rules) == 1
    assert "it is assumed" in shown.caption and chart(contents, "History, e5").panels[-1].y_label == "Q"
    assert {"line one", "line one fit", "line other"} < {each.quantity for each in contents.released}


@pytest.mark.parametrize("name", ["gluon", "three_gluon"])
def test_a_configuration_that_dominates_a_mean_is_named(tmp_path, name):
    noise, numbers = np.random.default_rng(0).normal(1, 0.2, (60, 3)), 1000 + 10 * np.arange(60)
    n = np.array([(m, m) for m in (1, 2, 3)])

    def warnings():
        if name == "gluon":  # without the tensor structures
            data = correlator(momenta=n, tensor=noise[..., None, None] * tree_level(n, (8, 8)))
        else:  # which has no dressing here
            data = correlator(p=n * (1, 0), q=n * (0, 1), tensor=1j * noise[..., None, None, None] * np.ones((2, 2, 2)))
        path = write(tmp_path / f"{noise.max():.0f}.h5", (8, 8), 60, numbers=numbers, **{name: data})
        return [
            each for each in curves(load(path, discard=5), structures=name != "gluon").warnings if "dominates" in each
        ]

    assert not warnings()
    noise[17, 1] = 30
    (warning,) = warnings()
    assert "configuration 1170 of" in warning


def test_only_the_structures_that_symmetry_allows_get_panels(tmp_path):
    shape, rng = (8, 8, 8, 16), np.random.default_rng(0)
    p = np.array([(m, 0, 0, 0) for m in (1, 2)])
    signal = np.zeros((4, 4, 4))
    signal[[1, 2, 3], [1, 2, 3], 0] = 1
    tensor = 1j * (signal * rng.normal(1, 0.1, (30, 2, 1, 1, 1)) + 1e-9 * rng.normal(1, 1, (30, 2, 4, 4, 4)))
    path = write(tmp_path / "a.h5", shape, 30, three_gluon=correlator(p=p, q=-p, tensor=tensor))
    contents = curves(load(path), structures=True)
    assert contents.table("three_gluon").note.str.contains(VANISHES).any() and "it needs dressing = true" in said(
        contents
    )
    panels = [each for each in chart(contents, "Three-gluon").panels if "$c$" in each.y_label]
    shown = [each.layers[0].rows.quantity.iloc[0] for each in panels]
    assert shown == list(complete_basis("three-gluon", shape, p[0], -p[0], transverse=True).structures)
    assert r"Im $c$[$(q_{j})^{\mathrm{T}}_{t t j}$]" in [each.y_label for each in panels]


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

    class Scalar(Correlator):
        name, legs = "scalar", Legs(["ghost"] * 2)

        def bare(self, modes, p):
            return modes.ghost_trace(p, -p)

        @staticmethod
        def exhibits(ensemble):
            yield Number("sum", "Σ", ensemble.line("scalar", "line").component().sum())

    contents = curves(load(path, correlators=[Scalar]), structures=True)
    assert contents.table("numbers").value[0] == pytest.approx(2 * noise.mean(axis=0).sum())
    read = {name: as_text(rows) for name, rows in contents.tables.items()}
    assert len(read["history"]) == 30 and {"complete", "transverse"} < set(read["history_"].basis)
    assert set(read["history_"].part) == {"imag"}
    assert list(read["scalar"].value) == pytest.approx([*2 * noise.mean(axis=0), *noise.mean(axis=0)])
    means = read["functions"].set_index("function").value
    assert means[f"'{hostile}"] == pytest.approx(5 * noise[:, 0].mean())
    assert list(means["loops"]) == pytest.approx(list(np.outer(noise.mean(axis=0), [1, -4]).flat))
    assert all(chart(contents, start) for start in ("history, line", "scalar, line", "entries of loops"))
    history = chart(contents, "History of =")
    assert "<b>" not in history.title and "&lt;b&gt;" in history.title and r"\$" in history.panels[0].y_label


def test_workers_give_the_same_tables(tmp_path, monkeypatch):
    ensemble = load(write_gluon(tmp_path / "a.h5", (6, 6), orbit_representatives((6, 6)), 20, label="all"))
    alone = curves(ensemble, structures=True).tables
    monkeypatch.setattr(structures, "LONG_LINE", 0)
    monkeypatch.setattr(sharing, "workers", lambda: 2)
    for name, rows in curves(ensemble, structures=True).tables.items():
        pd.testing.assert_frame_equal(rows, alone[name])
