"""What keeps files apart as different ensembles, what makes them one, and what they are then called."""

import h5py
import numpy as np
import pytest
from analysis.synthetic import autocorrelated, correlator, write

from hpclat.analysis import load, load_all
from hpclat.analysis.ensemble.identity import CHANCE, chance_of
from hpclat.errors import InputError
from hpclat.statistics.gamma_method import summary
from hpclat.statistics.timeline import Timeline

SHAPE = (4, 4, 4, 4)


@pytest.fixture
def foreign(tmp_path):
    def foreign(name, seed=None, plaquette=0.6, beta=6.0, more=(), **attributes):
        seed = sum(name.encode()) if seed is None else seed
        series = plaquette + 1e-3 * np.random.default_rng(seed).normal(size=100)
        path = tmp_path / f"{name}.h5"
        path.parent.mkdir(exist_ok=True)
        data = {"numbers": np.arange(100), "plaquette": series, "attributes": {"group": "SU(3)", **attributes}}
        return write(path, SHAPE, 100, seed=seed, beta=beta, **data, **dict(more))

    return foreign


def names(*paths, **options):
    return [each.name.removeprefix("SU(3) 4x4x4x4 ") for each in load_all(*paths, **options)]


def ghost(**settings):
    return {"ghost": correlator(momenta=[(0, 0, 0, 1)], value=np.arange(100.0)[:, None]), "settings": settings}


def test_labels_and_actions_keep_files_apart(foreign):
    paths = foreign("a", ensemble="H101"), foreign("b", ensemble="H102"), foreign("c", ensemble="H101"), foreign("d")
    assert names(*paths) == ["H101", "H102", "beta=6"]
    assert names(*paths[:3], merge=True) == ["H101", "H102"]
    assert names(foreign("a", action="iwasaki"), foreign("b", action="dbw2"), foreign("c")) == [
        *("beta=6 iwasaki", "beta=6 dbw2", "beta=6")
    ]
    assert names(foreign("a", action="wilson"), foreign("b")) == ["beta=6"]
    assert names(foreign("a", ensemble="A"), foreign("b", ensemble="A", beta=6.2)) == [
        f"A SU(3) 4x4x4x4 beta={beta}" for beta in (6, 6.2)
    ]


def test_foreign_files_whose_plaquettes_disagree_are_one_only_if_the_user_says_so(foreign):
    paths = foreign("light"), foreign("heavy", plaquette=0.601), foreign("light-2")
    light, heavy = load_all(*paths)
    assert (light.configurations, heavy.configurations) == (200, 100) and heavy.name.endswith("beta=6 (heavy)")
    assert "kept apart" in heavy.warnings[0]
    assert [each.configurations for each in load_all(*paths[::-1])] == [200, 100]
    with pytest.raises(InputError, match=r"different ensembles.* and .*heavy\.h5 .* merge=True"):
        load(*paths)
    merged = load(*paths, merge=True, name="all three")
    assert merged.configurations == 300 and "all three: the replicas' plaquettes disagree" in merged.warnings[0]
    assert names(foreign("a", ensemble="A"), foreign("b", ensemble="A", plaquette=0.601)) == ["A"]


@pytest.mark.parametrize(("count", "tau"), [(5, 0.5), (20, 2), (200, 4)])
def test_replicas_are_seldom_taken_for_different_ensembles(count, tau):
    timeline = Timeline({None: ("chain", np.arange(count))})
    means = [
        summary(timeline.observable(each)) for each in autocorrelated(np.random.default_rng(0), (count, 200), tau).T
    ]
    verdicts = [chance_of(one, other) < CHANCE for j, one in enumerate(means) for other in means[j + 1 : j + 11]]
    assert np.mean(verdicts) < 0.005
    assert all(
        chance_of(one, other._replace(value=100)) < CHANCE for one, other in zip(means[:20], means[20:40], strict=True)
    )


def test_chains_without_beta_go_by_their_files_or_their_label(foreign):
    paths = foreign("one/r", beta=np.nan), foreign("two/r", beta=np.nan), foreign("s", beta=np.nan)
    assert names(*paths) == ["(one/r)", "(two/r)", "(s)"]
    assert load(*paths, merge=True).configurations == 300
    labelled = load(foreign("a", beta=np.nan, ensemble="A"), foreign("b", ensemble="A"))
    assert (labelled.configurations, labelled.beta) == (200, 6)
    first, best = (
        foreign(name, 1, beta=np.nan, more=ghost(gauge_fixing={"copies": n})) for name, n in [("first", 1), ("best", 5)]
    )
    assert names(first, best) == ["(first) copies=1", "(best) copies=5"]


def test_nothing_is_shared_between_lattices_or_couplings(foreign, tmp_path):
    paths = foreign("a", ensemble="A", action="dbw2"), foreign("b", beta=6.2)
    assert [(each.label, each.action) for each in load_all(*paths, merge=True)] == [("A", "dbw2"), (None, None)]
    attributes = {"group": "SU(3)", "ensemble": "A"}
    larger = write(tmp_path / "c.h5", (6,) * 4, 9, beta=np.nan, numbers=np.arange(9), attributes=attributes)
    assert load_all(paths[0], larger)[1].theory.beta is None


def test_plaquettes_that_do_not_fluctuate_are_compared_too(tmp_path):
    paths = [
        write(tmp_path / f"{j}.h5", SHAPE, 9, seed=j, numbers=np.arange(9) + 9 * j, plaquette=np.full(9, value))
        for j, value in enumerate([0.5, 0.6])
    ]
    assert len(load_all(*paths)) == 2


def test_a_file_shares_what_it_knows_with_the_rest_of_its_chain(foreign):
    ensemble = load(foreign("a", 1), foreign("b", 1, more=ghost(), ensemble="A", action="iwasaki"))
    assert (ensemble.name, ensemble.action) == ("A", "iwasaki")
    with pytest.raises(InputError, match="same chain, but name the actions dbw2 and iwasaki"):
        load(foreign("a", 1, action="dbw2"), foreign("b", 1, more=ghost(), action="iwasaki"))


def test_what_no_choice_bears_on_serves_every_ensemble_of_its_chain(foreign):
    gluon = {"gluon": correlator(momenta=[(0, 0, 0, 1)], tensor=np.ones((100, 1, 4, 4)))}
    paths = foreign("g", 1, more=gluon), *(foreign(s, 1, more=ghost(ghost={"source": s})) for s in ("plane", "point"))
    found = load_all(*paths)
    assert [each.choices["source"] for each in found] == ["plane", "point"]
    assert all("alpha_T" in each.curves for each in found)


def test_a_ghost_from_points_and_a_vertex_from_waves_are_one_ensemble(foreign):
    def vertex(**settings):
        datasets = {"p": [(0, 0, 0, 1)], "q": [(0, 0, 1, 0)], "vector": np.ones((100, 1, 4), complex)}
        return {"vertex": correlator(**datasets), "settings": settings}

    ghosts, waves = foreign("g", 1, more=ghost(ghost={"source": "point"})), foreign("w", 1, more=vertex())
    assert load(ghosts, waves).correlators == ["ghost", "vertex"]
    points = foreign("p", 1, more=vertex(vertex={"source": "point"}))
    assert names(waves, points) == ["beta=6 vertex.source=plane", "beta=6 vertex.source=point"]


@pytest.mark.parametrize(("tolerance", "count"), [(1e-6, 1), (1e-2, 2)])
def test_roughly_solved_quarks_stay_apart(foreign, tolerance, count):
    def pion(tolerance):
        fermion = {"kappa": 0.12, "tolerance": tolerance}
        return {"pion": correlator(value=np.ones((100, 4))), "settings": {"fermion": fermion}}

    assert len(load_all(foreign("a", more=pion(1e-8)), foreign("b", more=pion(tolerance)))) == count


def test_the_action_can_be_given_on_loading(foreign):
    assert load(foreign("a"), action=" Iwasaki").theory.c1 == -0.331
    with pytest.raises(InputError, match="records the action dbw2, not iwasaki"):
        load(foreign("a", action="dbw2"), action="iwasaki")
    with pytest.raises(InputError, match="no action 'luscher'; choose from wilson, symanzik"):
        load(foreign("a"), action="luscher")


def test_wilson_s_action_alone_brings_no_built_in_scale(foreign):
    assert "sea quarks" in load(foreign("a", action="wilson", quenched=False)).spacing.reason
    assert "sea quarks" in load(foreign("a"), action="wilson").spacing.reason
    assert "iwasaki action" in load(foreign("a"), action="iwasaki", spacing="wilson").spacing.reason
    assert load(foreign("a", action="wilson")).spacing.value == load(foreign("a"), spacing="wilson").spacing.value


@pytest.mark.parametrize(
    ("code", "outcome"),
    [
        ('    def f(links):\n        """Doubled."""\n        return 2*links.sum( )  # as before\n', "one"),
        ("def f(links):\n    return 3 * links.sum()\n", "two"),
        ("correlators=[f], other=lambda links: (\n", "two"),
        (None, "warning"),
    ],
)
def test_functions_of_one_name_are_averaged_only_if_their_code_agrees(foreign, code, outcome):
    paths = foreign("a"), foreign("b")
    for path, text, value in zip(paths, ("def f(links):\n    return 2 * links.sum()\n", code), (2.0, 3.0), strict=True):
        with h5py.File(path, "r+") as file:
            file["f/value"] = np.full(100, value)
            file["f"].attrs.update({"every": 1, "series": '["value"]'} | ({"code": text} if text else {}))
    found = load_all(*paths)
    assert [each.function("f").value for each in found] == ([2, 3] if outcome == "two" else [2.5])
    assert ("f.code=" in found[0].name) == (outcome == "two")
    assert any("b.h5 does not record the code of f" in each for each in found[0].warnings) == (outcome == "warning")
