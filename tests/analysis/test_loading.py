import shutil

import h5py
import numpy as np
import pytest
from analysis.synthetic import correlator, write, write_gluon
from scipy.special import iv

from hpclat.analysis import load, load_all
from hpclat.errors import InputError

CUBE, MOMENTA = (8, 8, 8), [(1, 2, 3), (0, 1, 4)]


def test_replicas_merge_and_other_ensembles_stay_apart(tmp_path):
    first, second = (write(tmp_path / f"{seed}.h5", CUBE, 50 * seed, seed=seed) for seed in (1, 2))
    other = write(tmp_path / "other.h5", CUBE, 50, seed=3, beta=7.4)
    merged, apart = load_all(first, other, second, discard=10)
    series = np.concatenate([h5py.File(path)["plaquette"][10:] for path in (first, second)])
    assert (merged.configurations, apart.configurations, apart.beta) == (130, 40, 7.4)
    assert merged.plaquette.value == pytest.approx(series.mean(), rel=1e-14)
    assert merged.warnings == []
    with pytest.raises(InputError, match="different ensembles"):
        load(first, other)


def test_replicas_that_disagree_are_reported(tmp_path):
    shifted = 0.79 + 1e-3 * np.random.default_rng(9).normal(size=50)
    ensemble = load(write(tmp_path / "a.h5", CUBE, 50), write(tmp_path / "b.h5", CUBE, 50, seed=2, plaquette=shifted))
    assert "disagree" in ensemble.warnings[0]


def test_the_same_data_twice_are_refused(tmp_path):
    path = write(tmp_path / "a.h5", CUBE, 50)
    with pytest.raises(InputError, match="same chain"):
        load(path, shutil.copy(path, tmp_path / "copy.h5"))
    part = h5py.File(path)["plaquette"][20:30]
    with pytest.raises(InputError, match="10 configurations in common"):
        load(path, write(tmp_path / "b.h5", CUBE, 10, seed=2, plaquette=part, numbers=np.arange(10)))


def test_an_unfinished_run_uses_what_is_done_and_discard_counts_configurations(tmp_path):
    values = np.random.default_rng(0).normal(size=(25, 2))
    values[14:] = np.nan
    path = write(tmp_path / "a.h5", CUBE, 100, completed=59, ghost=correlator(every=4, momenta=MOMENTA, value=values))
    ensemble = load(path, discard=9)
    assert "59 of 100" in ensemble.warnings[0]
    point = ensemble.line("ghost", MOMENTA[0]).propagator()[0]
    assert point.value == pytest.approx(values[2:14, 0].mean())
    assert list(*point.idl.values()) == list(range(12, 57, 4))
    assert load(path, discard=45).correlators == []
    with pytest.raises(InputError, match="4 finished configurations after discarding 55"):
        load(path, discard=55)


def test_bad_files_are_named(tmp_path):
    (tmp_path / "text.h5").write_text("not HDF5")
    h5py.File(tmp_path / "empty.h5", "w").close()
    write(tmp_path / "holes.h5", CUBE, 9, plaquette=np.full(9, np.nan))
    write(tmp_path / "overfull.h5", CUBE, 9, completed=10)
    for name, cause in {
        "missing": "No such file",
        "text": "not an HDF5 file",
        "empty": "not a results",
        "holes": "damaged",
        "overfull": "/completed is 10, but it has room for 9",
    }.items():
        with pytest.raises(InputError, match=rf"{name}\.h5: .*{cause}"):
            load(tmp_path / f"{name}.h5")


def test_another_member_of_the_orbit_is_rotated_into_place(tmp_path):
    ensemble = load(write_gluon(tmp_path / "a.h5", CUBE, MOMENTA, 20))
    stored, image = ensemble.line("gluon", (1, 2, 3)), ensemble.line("gluon", (3, -1, 2))
    assert image.component(0, 1).values == pytest.approx(-stored.component(2, 0).values)
    assert image.form_factor("G").values == pytest.approx(stored.form_factor("G").values)
    with pytest.raises(InputError, match="there are: line"):
        ensemble.line("gluon", (1, 1, 1))


def test_the_scale(tmp_path):
    def ensemble(shape, beta, **options):
        plaquette = 0.824782 + 1e-6 * np.random.default_rng(0).normal(size=50)
        return load(write(tmp_path / "a.h5", shape, 50, beta=beta, plaquette=plaquette), **options)

    measured_elsewhere = pytest.approx(0.2539, abs=0.0012)
    assert ensemble(CUBE, 6.0).spacing.value * 0.44 == measured_elsewhere
    assert ensemble(CUBE, 6.0).spacing.dvalue * 0.44 == pytest.approx(
        np.hypot(0.0031, 0.024 / 4.9487) / 4.9487, rel=1e-3
    )
    assert "may not hold" in ensemble(CUBE, 4.0).warnings[-1]
    assert np.exp(-((ensemble((8, 8), 8.0).spacing.value * 0.44) ** 2)) == pytest.approx(iv(2, 8) / iv(1, 8))
    assert "must be given" in ensemble((4,) * 4, 2.3).spacing.reason
    assert ensemble((4,) * 4, 2.3, a_sqrt_sigma={2.3: 0.22}).spacing.value == pytest.approx(0.5)
    assert "not known" in ensemble(CUBE, np.nan).spacing.reason


def test_a_file_that_a_notebook_has_open_can_be_loaded(tmp_path):
    with h5py.File(write(tmp_path / "open.h5", CUBE, 50)) as file:
        assert load(file.filename).plaquette.value == pytest.approx(file["plaquette"][:].mean())
