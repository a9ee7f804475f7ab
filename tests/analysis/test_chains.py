"""Files that hold the same Markov chain, or parts of it."""

import pickle

import numpy as np
import pytest
from analysis.synthetic import autocorrelated, correlator, write

from hpclat.analysis import derive, load, load_all
from hpclat.errors import InputError

CUBE, MOMENTUM = (8, 8, 8), (1, 2, 3)
SERIES = 0.6 + 1e-3 * autocorrelated(np.random.default_rng(0), 1200, 4)
NUMBERS = np.arange(1, 1201)


@pytest.fixture
def measured(tmp_path):
    """Writes a `measure` of some rows of the chain. Its ghost is the plaquette."""

    def measured(name, rows, numbers=NUMBERS, series=SERIES, every=1, **more):
        ghost = correlator(every=every, momenta=[MOMENTUM], value=series[rows][every - 1 :: every, None])
        data = {"numbers": numbers[rows], "plaquette": series[rows], "ghost": ghost, "seed": name}
        return write(tmp_path / f"{name}.h5", CUBE, len(series[rows]), **data | more)

    return measured


def ghost(ensemble):
    return ensemble.line("ghost", MOMENTUM).propagator()[0]


def numbers_of(observable):
    return observable.value, observable.dvalue, observable.N


def difference(first, second):
    return derive(lambda a, b: a - b, first, second)


@pytest.mark.parametrize("rounding", [0, 1e-9], ids=["64 bits", "32 bits"])
@pytest.mark.parametrize("numbers", [NUMBERS, 7 + 10 * NUMBERS], ids=["same numbers", "renumbered"])
@pytest.mark.parametrize("beta", [5.0, np.nan])
def test_overlapping_files_give_the_errors_of_one(measured, rounding, numbers, beta):
    whole = load(measured("whole", slice(None)))
    rounded = SERIES + rounding * np.random.default_rng(1).normal(size=len(SERIES))
    merged = load(measured("a", slice(700), beta=beta), measured("b", slice(680, None), numbers, rounded, beta=beta))
    assert merged.configurations == len(merged.history()) == 1200 and set(merged.history().replica) == {1}
    assert numbers_of(merged.plaquette) == pytest.approx(numbers_of(whole.plaquette), rel=1e-6)
    assert numbers_of(ghost(merged)) == pytest.approx(numbers_of(ghost(whole)), rel=1e-6)
    assert all(word in merged.warnings[0] for word in ("a.h5", "b.h5", "20 configurations in common"))


def test_a_third_file_can_link_two(measured):
    ensemble = load(measured("a", slice(400)), measured("c", slice(800, None)), measured("b", slice(300, 900)))
    assert ensemble.configurations == 1200 and len(ensemble.plaquette.names) == 1


def test_a_copy_in_32_bits_is_refused(measured):
    with pytest.raises(InputError, match=r"a\.h5 and .*b\.h5 .* 1200 configurations in common"):
        load(measured("a", slice(None)), measured("b", slice(None), series=SERIES.astype(np.float32).astype(float)))


def test_shared_configurations_in_another_order_are_refused_together_and_warned_of_apart(measured, caplog):
    paths = measured("a", slice(None)), measured("b", slice(600), series=np.random.default_rng(2).permutation(SERIES))
    with pytest.raises(InputError, match="600 configurations in common, but do not fit"):
        load(*paths)
    difference(*(load(path).plaquette for path in paths))
    assert caplog.text.count("miss their correlation") == 1


@pytest.mark.parametrize("order", [1, -1])
def test_a_run_and_its_kept_configurations_stay_correlated_when_loaded_apart(tmp_path, measured, order):
    settings = {"chain": {"thermalisation": 100, "separation": 12}}
    paths = (
        write(tmp_path / "run.h5", CUBE, 1200, plaquette=SERIES, settings=settings),
        measured("a", slice(1, None, 2)),
    )
    single = load(measured("single", slice(None), every=2))
    expected = difference(single.plaquette, ghost(single))
    run, kept = [load(path) for path in paths[::order]][::order]
    assert numbers_of(difference(run.plaquette, ghost(kept))) == pytest.approx(numbers_of(expected))
    assert expected.dvalue < 0.2 * single.plaquette.dvalue


def test_no_result_depends_on_what_was_loaded_before(measured):
    def described(ensemble):
        return ensemble.plaquette.idl, numbers_of(ensemble.plaquette)

    path = measured("a", slice(600, None), 7 + 10 * NUMBERS)
    alone = described(load(path))
    load(measured("b", slice(None)))
    assert described(load(path)) == alone


def test_a_chain_is_recognised_among_other_replicas_and_after_pickling(measured):
    other = measured("other", slice(300), series=0.6 + 1e-3 * np.random.default_rng(5).normal(size=1200))
    both, single = load(measured("a", slice(900)), other), load(measured("b", slice(900), 10 * NUMBERS))
    # What is left is the other replica's quarter.
    rest = derive(lambda a, b: a - 0.75 * b, pickle.loads(pickle.dumps(both.plaquette)), single.plaquette)
    assert rest.dvalue == pytest.approx(load(other).plaquette.dvalue / 4, rel=0.02)


def test_pyerrors_can_take_replicas_that_were_measured_at_different_strides(measured):
    series = 0.6 + 1e-3 * np.random.default_rng(5).normal(size=1200)
    paths = measured("a", slice(None), every=2), measured("b", slice(None), series=series, every=3)
    found, (first, second) = ghost(load(*paths)) * 1, (ghost(load(path)) for path in paths)
    found.gamma_method(S=2.5)
    assert found.value == pytest.approx(0.6 * first.value + 0.4 * second.value, rel=1e-12)
    assert found.dvalue == pytest.approx(np.hypot(0.6 * first.dvalue, 0.4 * second.dvalue))


def test_runs_of_one_seed_with_different_separations_meet_on_the_updates(tmp_path):
    def run(name, first, separation):
        series, chain = (
            SERIES[first + separation - 1 :: separation],
            {"thermalisation": first, "separation": separation},
        )
        return write(tmp_path / name, CUBE, len(series), plaquette=series, settings={"chain": chain})

    merged = load(run("a.h5", 0, 2), run("b.h5", 1, 2))  # all but the first update
    assert numbers_of(merged.plaquette) == pytest.approx(numbers_of(load(run("whole.h5", 1, 1)).plaquette))
    assert load(run("a.h5", 0, 2), run("c.h5", 0, 3)).configurations == 600 + 400 - 200


def test_one_chain_fixed_in_two_ways_is_two_correlated_ensembles(measured):
    paths = measured("a", slice(None)), measured("b", slice(None), settings={"gauge_fixing": {"copies": 5}})
    first, best = load_all(*paths)
    assert difference(ghost(first), ghost(best)).dvalue == 0


def test_long_independent_replicas_are_not_taken_for_one_chain(tmp_path):
    """Many of their plaquettes agree to 1e-9 by chance, and a cold start widens their range."""
    paths = []
    for seed in range(8):
        series = np.append(1.0, 0.6 + 1e-4 * autocorrelated(np.random.default_rng(seed), 20000, 3))
        paths.append(write(tmp_path / f"{seed}.h5", CUBE, len(series), seed=seed, plaquette=series))
    assert load(*paths).configurations == 8 * 20001


def test_interleaved_files_are_warned_of(measured):
    ensemble = load(measured("even", slice(0, None, 2)), measured("odd", slice(1, None, 2)))
    assert "interleave" in ensemble.warnings[0]


def test_a_chain_that_forks_is_refused(measured):
    forked = measured("b", slice(None), series=np.append(SERIES[:50], SERIES[50:] + 1e-4), seed="a")
    with pytest.raises(InputError, match="start as the same chain and then differ"):
        load(measured("a", slice(None)), forked)


def test_one_seed_from_two_starts_is_refused(tmp_path):
    hot = write(tmp_path / "hot.h5", CUBE, 1200, plaquette=SERIES, attributes={"chain": "hot"})
    with pytest.raises(InputError, match="same seed"):
        load(write(tmp_path / "cold.h5", CUBE, 50), hot)
