import numpy as np
import pytest
from analysis.synthetic import correlator, write

from hpclat.analysis import Curve, load
from hpclat.symmetry import Undefined

SERIES = [0.2, 0.4, 0.6, 0.8] + 0.05 * np.random.default_rng(0).normal(size=(200, 4))


@pytest.fixture
def G(tmp_path):
    ghost = correlator(momenta=[(0, m) for m in range(1, 5)], value=SERIES)
    return load(write(tmp_path / "a.h5", (8, 8), 200, ghost=ghost)).line("ghost", "line").propagator()


@pytest.mark.parametrize("index", [slice(1, 3), slice(None, None, -2), [3, 0], np.arange(4) > 1, np.zeros(4, bool), []])
def test_slices_and_masks(G, index):
    for name in ("x", "values", "errors"):
        assert list(getattr(G[index], name)) == list(getattr(G, name)[index])
    assert len((1 / G[index] ** 2).table()) == len(G.x[index])
    with pytest.raises(IndexError):
        G[np.ones(3, bool)]


@pytest.mark.parametrize(
    "function",
    [
        *(np.log, np.log10, np.exp, np.sqrt, np.square, np.reciprocal, np.arcsin, np.tanh, np.negative, np.abs),
        lambda y: y**2,
        lambda y: y**-1.5,
        lambda y: (-y) ** 3,
        lambda y: 2**y,
        lambda y: y**y,
        lambda y: np.arange(4) ** 2 / y - np.float64(2) * y,
        lambda y: np.power(y, np.arange(4)),
        lambda y: np.hypot(0.3, y),
        lambda y: np.arctan2(y, y * y),
    ],
)
def test_functions_against_finite_differences(G, function):
    slope = (function(G.values + 1e-6) - function(G.values - 1e-6)) / 2e-6
    assert function(G).values == pytest.approx(function(G.values))
    assert function(G).errors == pytest.approx(np.abs(slope) * G.errors, rel=1e-6)


def test_correlations_are_kept(G):
    assert (np.exp(2 * np.log(G)) - G**2).errors.max() < 1e-15
    total = G[0] + G[1] + G[2] + G[3]
    total.gamma_method(S=2.5)
    assert (np.sum(G).dvalue, 4 * np.mean(G).dvalue) == pytest.approx((total.dvalue,) * 2)
    assert np.mean(G).value == pytest.approx(SERIES.mean())


def test_points_outside_a_domain_are_undefined_and_notes_survive(G):
    shifted = G - G.values[1] + 1e-4
    for curve in (np.log(shifted), np.sqrt(shifted), shifted**-0.5):
        assert "no finite real value" in curve[0].reason and list(np.isfinite(curve)) == [False, True, True, True]
        assert ["not resolved" in note for note in curve[1:].table().note] == [True, False, False]
    assert isinstance((G**-1e300)[0], Undefined) and isinstance(np.sum(np.log(shifted)), Undefined)
    with pytest.raises(TypeError):
        np.floor(G)


def test_a_notebook_shows_a_table_with_text_as_text(G):
    html = Curve([1, 2], [G[0], Undefined("<script>")])._repr_html_()
    assert "<table" in html and "&lt;script&gt;" in html and "<script>" not in html and "NaN" not in html
