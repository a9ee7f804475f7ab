"""The data release, read as another group would: with numpy, pandas and pyerrors alone."""

import numpy as np
import pandas as pd
import pyerrors as pe
import pytest
from analysis.synthetic import at_times, correlator, numberings, tree_level, write

from hpclat.analysis import load
from hpclat.analysis.overview import Options
from hpclat.analysis.report.release import counted, write_release
from hpclat.analysis.report.writing import gather

SHAPE, N = (16, 16), [(m, m) for m in range(1, 7)]


@pytest.fixture(params=["regular", "50% missing"])
def release(request, tmp_path):
    """Of two autocorrelated replicas, with Z = 1 + m/10 on the diagonal (m, m) and a spacing known to 1%."""
    numbers, paths = numberings(300)[request.param], []
    for seed in (1, 2):
        noise = at_times(np.random.default_rng(seed), numbers, len(N) + 1, 0.5)[0]
        Z = (1 + np.arange(1, 7) / 10) * (1 + 0.1 * noise[:, 1:] + 0.05 * noise[:, :1])
        gluon = correlator(momenta=N, tensor=Z[..., None, None] * tree_level(N, SHAPE) / 5)
        paths.append(write(tmp_path / f"{seed}.h5", SHAPE, len(numbers), seed=seed, numbers=numbers, gluon=gluon))
    ensemble = load(*paths, spacing="2.00(2)GeV", name="=one")
    index = write_release(gather([ensemble], Options(mu=3), structures=False)[0], folder := tmp_path / "release")
    assert set(index.quantity) == {"Z_MOM", "D_MOM"}
    row = pd.read_csv(folder / "index.csv").set_index("quantity").loc["Z_MOM"]
    assert row.mu_GeV == 3 and "Cylinder" in row.cut and row.ensemble == "'=one"
    return ensemble, folder, row


def test_both_forms_give_the_curve_its_errors_and_its_fit(release):
    ensemble, folder, row = release
    curve = ensemble.curve("Z", units="GeV", mu=3)
    ours = curve.fit(lambda a, x: a[0] + a[1] * x, [1, 0])

    points, covariance = pd.read_csv(folder / row.points), np.loadtxt(folder / row.covariance, delimiter=",")
    np.testing.assert_allclose([points.x, points.value, points.error], [curve.x, curve.values, curve.errors])
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), points.error)
    solver = (
        np.linalg.pinv(np.vander(points.x, 2, increasing=True) / points.error.to_numpy()[:, None])
        / points.error.to_numpy()
    )
    assert solver @ points.value == pytest.approx([each.value for each in ours])
    assert np.sqrt(np.diag(solver @ covariance @ solver.T)) == pytest.approx([each.dvalue for each in ours], rel=0.15)

    found = pe.input.json.load_json(str(folder / row.json), verbose=False, full_output=True)
    x, observables = found["description"]["x_values"], found["obsdata"][0]
    assert found["description"]["ensembles"]["=one"]["configurations"] == ensemble.configurations
    assert [each.gm(S=2.5) or each.dvalue for each in observables] == pytest.approx(list(curve.errors), rel=1e-6)
    theirs = pe.least_squares(x, observables, lambda a, x: a[0] + a[1] * x, silent=True)
    theirs.gamma_method(S=2.5)
    for one, other in zip(theirs, ours, strict=True):
        assert (one.value, one.dvalue) == pytest.approx((other.value, other.dvalue), rel=1e-4)

    # Different curves keep their correlation: p²D and Z are renormalised alike, so they differ by no statistical error.
    D = pe.input.json.load_json(str(folder / row.json.replace("z_mom", "d_mom")), verbose=False)
    (difference := D[0] * x[0] ** 2 - observables[0]).gamma_method()
    assert difference.dvalue < 0.1 * observables[0].dvalue


def test_curves_on_parts_of_a_chain_keep_their_places_along_it():
    chain = np.array([10, 20, 50, 60, 70, 200])
    assert counted([20, 60, 200], chain) == range(2, 8, 2) and counted([10, 20, 60, 200], chain) == [1, 2, 4, 6]
