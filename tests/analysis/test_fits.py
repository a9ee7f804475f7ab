import matplotlib.figure
import numpy as np
import pytest
from analysis.synthetic import noisy_curve, numberings
from pyerrors import cov_Obs
from scipy import stats

from hpclat import ConvergenceError, InputError
from hpclat.analysis import Curve
from hpclat.symmetry import Undefined

X = np.linspace(1, 4, 8)
COVARIANCE = 1e-4 * 0.8 ** np.abs(np.subtract.outer(range(8), range(8)))
COVARIANCE = (COVARIANCE + COVARIANCE.T) / 2


def line(a, x):
    return a[0] + a[1] * x


def decay(a, x):
    return a[0] * np.exp(-a[1] * x)


@pytest.mark.parametrize("correlated", [False, True])
def test_a_known_covariance_gives_the_textbooks_answer(correlated):
    y = np.random.default_rng(1).multivariate_normal(2 - X / 3, COVARIANCE)
    curve = Curve(X, cov_Obs(y.tolist(), COVARIANCE, "given"))
    fit = curve.fit(line, {"offset": 0, "slope": 0}, correlated=correlated)

    design, weight = np.vander(X, 2, increasing=True), np.linalg.inv(COVARIANCE if correlated else 1e-4 * np.eye(8))
    gain = np.linalg.solve(design.T @ weight @ design, design.T @ weight)
    left = np.eye(8) - design @ gain
    assert [fit["offset"].value, fit[1].value] == pytest.approx(gain @ y)
    assert fit.covariance() == pytest.approx(gain @ COVARIANCE @ gain.T)
    assert curve.covariance() == pytest.approx(COVARIANCE)
    assert fit.at(2.5).dvalue == pytest.approx(np.sqrt([1, 2.5] @ fit.covariance() @ [1, 2.5]))

    def squares(points):
        return np.einsum("...i,ij,...j", points @ left.T, weight, points @ left.T)

    trials = squares(stats.multivariate_normal(cov=COVARIANCE, seed=2).rvs(20000))
    assert fit.dof == 6 and fit.chi2 == pytest.approx(6 * squares(y) / trials.mean(), rel=0.02)
    assert fit.p_value == pytest.approx(np.mean(trials > squares(y)), abs=0.04)


@pytest.mark.parametrize("correlated", [False, True])
def test_errors_and_chi2_hold_with_autocorrelation_holes_and_a_singular_covariance(correlated):
    rng, numbers, fits = np.random.default_rng(1), numberings(300)["50% missing"], []
    for _ in range(60):
        bare = noisy_curve(rng, X, decay([2, 0.5], X), numbers=numbers, decay=0.7)
        fits.append((bare / bare.at(2.0)).fit(decay, [1, 1], correlated=correlated))
    pulls = [(fit[1].value - 0.5) / fit[1].dvalue for fit in fits]
    assert np.std(pulls) == pytest.approx(1, abs=0.25)
    assert {fit.dof for fit in fits} == {5 if correlated else 6}
    assert np.mean([fit.chi2 / fit.dof for fit in fits]) == pytest.approx(1, abs=0.25)
    assert ("singular, so 1 of its directions" in str(fits[0])) == correlated


def test_more_points_than_configurations():
    x = np.linspace(1, 4, 60)
    curve = noisy_curve(np.random.default_rng(1), x, decay([2, 0.5], x), count=40)
    fit = curve.fit(decay, [1, 1], correlated=True)
    assert 3 < fit.dof <= 8 and "averaging neighbours" in str(fit) and abs(fit[1].value - 0.5) < 3 * fit[1].dvalue
    with pytest.raises(InputError, match="too few for a correlated fit"):
        noisy_curve(np.random.default_rng(1), x, x, count=6).fit(line, [1, 1], correlated=True)


def test_a_bad_fit_is_marked_wherever_it_goes():
    curve = noisy_curve(np.random.default_rng(1), X, decay([2, 0.5], X))
    good, bad = curve.fit(decay, [1, 1]), curve.fit(line, [1, 1])
    assert not good.doubt and good.at([2, 5]).doubts == ["", "extrapolated beyond the fitted points"]
    assert "the fit is bad" in str(bad) and "bad" in bad.at(2).doubt and "bad" in bad[0].doubt
    assert np.log(1 + bad.at(X) ** 2 / curve).at([2.2]).table().note.str.contains("the fit is bad").all()
    assert "nothing tests" in curve[:2].fit(line, [1, 1]).doubt

    axes = matplotlib.figure.Figure().subplots()
    assert [fit.plot(axes).get_linestyle() for fit in (good, bad)] == ["-", "--"]
    assert axes.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(
        good.at(1).value + good.at(1).dvalue
    )


def test_points_without_a_value_or_an_error_are_left_out():
    curve = noisy_curve(np.random.default_rng(1), X, decay([2, 0.5], X))
    points = [Undefined("none"), *(curve / curve[3])[1:]]
    fit = Curve(X, points).fit(decay, [1, 1], within=(0, 3.9))
    assert fit.dof == 3 and len(fit.notes) == 2 and fit.table().parameter.tolist() == ["a[0]", "a[1]"]
    assert Curve(X, (3 - X).tolist()).fit(line, [0, 0]).parameters == pytest.approx([3, -1])


@pytest.mark.parametrize(
    ("model", "guess", "keywords", "message"),
    [
        (line, [1], {}, "needs more than"),
        (line, None, {}, "a number for each parameter"),
        (line, ["a", 1], {}, "a number for each parameter"),
        ("line", [1, 1], {}, "the model is a function"),
        (line, [1, 1], {"within": (5, 6)}, "with points between"),
        (line, [1, 1], {"within": (0, 1)}, "2 parameters cannot be fitted to 1"),
        (lambda a, x: np.log(a[0] - x), [2], {}, "no value at x = 2.28"),
        (line, [1, 1, 1], {}, r"do not determine a\[2\]"),
    ],
)
def test_mistakes(model, guess, keywords, message):
    with pytest.raises((InputError, ConvergenceError), match=message):
        noisy_curve(np.random.default_rng(1), X, X).fit(model, guess, **keywords)
