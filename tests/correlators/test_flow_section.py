"""[flow] from the run file to the results, on real chains."""

import h5py
import numpy as np
import pytest
from fields import KEY, assert_close, each_group
from run_files import constants_of, load

import hpclat
from hpclat import analysis
from hpclat.errors import InputError
from hpclat.gauge import links
from hpclat.gauge.chain import Chain
from hpclat.gauge.flow import Flow
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.layout import Layout
from hpclat.lattice.world import World
from hpclat.stages import flow as stage


def run(path, shape=(4, 4, 4, 4), beta=2.2, configurations=5, **sections):
    chain = {"thermalisation": 20, "separation": 2, "configurations": configurations}
    settings = {"output": str(path), "lattice": {"shape": shape, "beta": beta}, "chain": chain} | sections
    return hpclat.run(settings, quiet=True)


def stored(path):
    with h5py.File(path) as file:
        return {name: dataset[()] for name, dataset in file["flow"].items()}


@pytest.mark.parametrize(
    ("keys", "times"),
    [
        ({"time": 0.5, "step": 0.05}, np.arange(11) / 20),
        ({"time": 0.3, "step": 0.1}, [0, 0.1, 0.2, 0.3]),
        ({"time": 0.25, "step": 0.1}, [0, 0.1, 0.2, 0.25]),
        ({"time": 0.01, "step": 0.1}, [0, 0.01]),
        ({"time": 0.06}, [0, 0.025, 0.05, 0.06]),
        ({"step": 0.15}, np.arange(31) * 15 / 100),
    ],
)
def test_the_times(keys, times):
    assert constants_of("flow", (8, 8, 8, 8), **keys)["time"].tolist() == list(times)


def test_with_no_keys_the_times_reach_as_far_as_the_box_allows_and_stay_few():
    small, large, flat = (constants_of("flow", shape)["time"] for shape in [(8,) * 4, (96, 96, 96, 192), (512, 512)])
    assert (small[-1], large[-1], flat[-1]) == (4.5, 96**2 / 32, 4.5)
    assert (large[: len(small)] == small).all()
    assert len(large) < 300
    assert (np.diff(large)[len(small) :] < large[len(small) + 1 :] / 30).all()


@pytest.mark.parametrize(
    ("shape", "keys", "message"),
    [
        ((4, 4, 4, 4), {"step": 0.16}, "flow.step = 0.16 is unstable: in 4 dimensions"),
        ((4, 4), {"step": 0.32}, "must stay below 0.3137"),
        ((4, 4), {"step": 0}, "flow.step = 0"),
        ((4, 4), {"time": -1}, "flow.time = -1"),
        ((4, 4), {"time": 1e300}, "more than 1000000 steps"),
    ],
)
def test_refusals_come_as_soon_as_the_shape_is_known(shape, keys, message):
    with pytest.raises(InputError, match=message):
        load({"output": "unused.h5", "flow": keys}).for_measure(shape, None, "SU(2)")


@each_group
def test_the_chosen_steps_keep_their_stated_accuracy(group):
    chain = Chain(links.cold(Layout(Decomposition(World(), (4, 4, 4, 8))), group), {2: 2.2, 3: 5.6}[group.colours], KEY)
    for _ in range(20):
        chain.update()
    chosen, finer = Flow(chain.links), Flow(chain.links)
    chosen.restart()
    finer.restart()
    for size in np.diff(stage.steps_to(3.0).times):
        chosen.step(size)
        for _ in range(3):
            finer.step(size / 3)
        assert chosen.reading.clover == pytest.approx(finer.reading.clover, rel=1e-4)


@pytest.mark.parametrize("shape", [(4, 6), (4, 4, 4, 4)])
def test_it_fixes_no_gauge_leaves_the_chain_alone_and_measures_alike_later(tmp_path, shape):
    outcome = run(tmp_path / "with.h5", shape, flow={"time": 0.1}, keep={"folder": str(tmp_path / "kept")})
    run(tmp_path / "without.h5", shape)
    later = {"output": str(tmp_path / "later.h5"), "flow": {"time": 0.1, "every": 2}}
    hpclat.measure(later, sorted((tmp_path / "kept").glob("*.h5")), quiet=True)
    assert any("flow" in name for name in outcome.seconds)
    rows = stored(tmp_path / "with.h5")
    assert ("charge" in rows) == (len(shape) == 4)
    assert_close(stored(tmp_path / "later.h5")["clover"], rows["clover"][1::2], 1e-13)
    with h5py.File(tmp_path / "with.h5") as flowed, h5py.File(tmp_path / "without.h5") as bare:
        assert "gauge_fixing" not in flowed
        assert (flowed["plaquette"][()] == bare["plaquette"][()]).all()
        assert_close(rows["plaquette"][:, 0], 2 * len(shape) * (len(shape) - 1) * (1 - bare["plaquette"][()]))


def test_configurations_leave_after_both_scales_also_when_carried_on(tmp_path, monkeypatch):
    monkeypatch.setattr(stage, "EARLIEST_END", 0.5)  # or only boxes of 14⁴ and more would show it
    lattice = {"shape": (8, 8, 8, 8), "beta": 2.1}
    run(tmp_path / "whole.h5", **lattice, flow={"time": 2.0})
    for configurations in (2, 5):
        run(tmp_path / "free.h5", **lattice, configurations=configurations, flow={})
    whole, free = stored(tmp_path / "whole.h5"), stored(tmp_path / "free.h5")
    measured = np.isfinite(free["clover"])
    assert not measured[:, -1].any()
    assert (free["time"] == whole["time"]).all()
    assert (free["charge"][measured] == whole["charge"][measured]).all()
    found, expected = (analysis.load(tmp_path / name, spacing="w0:0.17fm") for name in ("free.h5", "whole.h5"))
    for scale in ("t0", "w0"):
        assert found.flow[scale].value == pytest.approx(expected.flow[scale].value, rel=1e-4)
    assert found.spacing.value == pytest.approx(0.17 / 0.1973269804 / found.flow["w0"].value)


def test_files_of_one_ensemble_merge_as_far_as_their_times_agree(tmp_path):
    run(tmp_path / "a.h5", configurations=6, flow={"time": 0.2})
    run(tmp_path / "b.h5", seed=2, flow={"time": 0.11})
    run(tmp_path / "c.h5", seed=3, flow={"time": 0.2, "step": 0.04})
    ensemble = analysis.load(*(tmp_path / name for name in ("c.h5", "b.h5", "a.h5")))
    rows = np.vstack([stored(tmp_path / name)["clover"][:, :5] for name in ("a.h5", "b.h5")])
    assert_close(ensemble.flow.energy().values, (np.arange(5) / 40) ** 2 * rows.mean(axis=0))
    assert any("c.h5: its flow is left out" in warning for warning in ensemble.warnings)


def test_a_flow_that_was_too_short_gives_way_to_a_longer_one(tmp_path, caplog):
    run(tmp_path / "short.h5", beta=2.0, configurations=6, flow={"time": 0.1})
    assert caplog.text.count("the flow ends too early") == 1
    run(tmp_path / "long.h5", beta=2.0, flow={"time": 1.5})
    short = analysis.load(tmp_path / "short.h5", spacing="sqrt_t0:0.166fm")
    assert "the flow ended too early for t0" in short.spacing.reason
    both, long = analysis.load(tmp_path / "short.h5", tmp_path / "long.h5"), analysis.load(tmp_path / "long.h5")
    assert both.flow["t0"].value == long.flow["t0"].value
