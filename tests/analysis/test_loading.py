import shutil

import h5py
import numpy as np
import pytest
from analysis.synthetic import correlator, write, write_gluon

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


def test_a_scripts_functions_come_in_the_order_of_their_names(tmp_path):
    """Even if the package has since got a correlator of the same name."""
    with h5py.File(write(tmp_path / "a.h5", CUBE, 10), "a") as file:
        for name in "pion", "action", "flow":
            file[f"{name}/value"], file[f"{name}/configuration"] = np.ones(10), np.arange(1, 11)
            file[name].attrs.update(every=1, series='["value"]')
    assert load(tmp_path / "a.h5").functions == ["action", "flow", "pion"]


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


def test_any_spelling_of_a_correlator_and_lists_of_momenta(tmp_path):
    p, q = [(1, 0, 0)] * 3, [(0, 1, m) for m in (1, 2, 3)]
    rng = np.random.default_rng(0)
    vertex = correlator(p=p, q=q, vector=1j * rng.normal(size=(9, 3, 3)))
    three_gluon = correlator(p=p, q=q, tensor=1j * rng.normal(size=(9, 3, 3, 3, 3)))
    ensemble = load(write(tmp_path / "a.h5", CUBE, 9, vertex=vertex, three_gluon=three_gluon))
    spellings = {"vertex": ["ghost-gluon", "ghost_gluon", "Vertex"], "three_gluon": ["three-gluon", "three_gluon"]}
    for name, spelt in spellings.items():
        assert all(ensemble.labels(each) == ["line"] for each in spelt)
        assert {ensemble.line(each, "line").correlator for each in spelt} == {name}
    expected = vertex["datasets"]["vector"].imag.mean(axis=0)[[2, 0], 1]
    for typed in ((p[0], [q[2], q[0]]), (np.array(p[:2]), np.array(q)[[2, 0]]), ([p[0]], [[0, 1, "3"], q[0]])):
        assert ensemble.line("vertex", *typed).component(1).values == pytest.approx(expected)
    for typed, cause in [
        ((p[:2], q), "as many of each"),
        ((p,), "has no line"),
        ((p[0], []), "0 components"),
        ((p[0], [q[0], 1]), "must be a list"),
        ((p[0], 7), "must be a list"),
        (("(" * 100000,), "has no line"),
        ((p[0], q * 200000), "at most 500000"),
    ]:
        with pytest.raises(InputError, match=cause):
            ensemble.line("vertex", *typed)


def test_a_list_may_hold_lines(tmp_path):
    ensemble = load(write_gluon(tmp_path / "a.h5", CUBE, [(0, 0, m) for m in range(5)], 9))
    line = ensemble.line("gluon", [[0, 0, 0], ["m", 0, 0]])
    assert line.propagator().values == pytest.approx(ensemble.line("gluon", "line").propagator().values)


@pytest.mark.parametrize(
    ("section", "key", "value", "outcome"),
    [
        ("gauge_fixing", "theta", 1e-2, "theta=0.01"),
        ("gauge_fixing", "copies", 5, "copies=5"),
        ("gauge_fixing", "centre", "real", "centre=real"),
        ("ghost", "source", "point", "source=point"),
        ("solver", "tolerance", 1e-2, "tolerance=0.01"),
        ("gauge_fixing", "theta", 1e-12, "warning"),
        ("gauge_fixing", "e6", 1e-12, "warning"),
        ("solver", "tolerance", 1e-8, "warning"),
        ("gauge_fixing", "centre", "keep", "silence"),
        ("ghost", "source", "plane", "silence"),
    ],
)
def test_files_that_were_measured_differently(tmp_path, section, key, value, outcome):
    ghost = correlator(momenta=MOMENTA, value=np.random.default_rng(0).normal(size=(200, 2)))
    first = write(tmp_path / "a.h5", CUBE, 200, ghost=ghost)
    second = write(tmp_path / "b.h5", CUBE, 200, seed=2, settings={section: {key: value}}, ghost=ghost)
    *others, last = load_all(first, second)
    if "=" in outcome:
        assert len(others) == 1 and last.name == f"8x8x8 beta=5 {outcome}"
    else:
        assert not others and len(last.warnings) == (outcome == "warning")
        assert all(word in warning for warning in last.warnings for word in ("a.h5", "b.h5", f"{key} = {value}"))


def test_groups_never_merge_and_each_has_its_own_dressing(tmp_path):
    """The tensor is 1/(5p̂²), and Z = (2β/N) p̂² D."""
    two = write_gluon(tmp_path / "2.h5", CUBE, MOMENTA, 400, beta=5)
    three = write_gluon(tmp_path / "3.h5", CUBE, MOMENTA, 400, beta=5, attributes={"group": "SU(3)"})
    ensembles = load_all(two, three)
    assert [(each.group, each.name) for each in ensembles] == [(g, f"{g} 8x8x8 beta=5") for g in ("SU(2)", "SU(3)")]
    for ensemble, Z in zip(ensembles, (1, 2 / 3), strict=True):
        assert ensemble.line("gluon", "line").dressing().values == pytest.approx(Z, rel=0.04)
    with pytest.raises(InputError, match=r"5\.h5: .*not SU\(5\)"):
        load(write(tmp_path / "5.h5", CUBE, 9, attributes={"group": "SU(5)"}))


def test_a_file_that_a_notebook_has_open_can_be_loaded(tmp_path):
    with h5py.File(write(tmp_path / "open.h5", CUBE, 50)) as file:
        assert load(file.filename).plaquette.value == pytest.approx(file["plaquette"][:].mean())
