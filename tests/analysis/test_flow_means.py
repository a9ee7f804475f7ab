"""The flow's scales and topology, on simulated rows whose truth is known."""

import numpy as np
import pytest
from analysis.synthetic import autocorrelated

from hpclat.correlators.flow_means import flow_means
from hpclat.errors import Undefined
from hpclat.groups import SU2, SU3
from hpclat.stages.flow import has_passed_the_scales, steps_to
from hpclat.statistics.gamma_method import derive
from hpclat.statistics.timeline import Timeline
from hpclat.theory import Theory

TIMES = steps_to(4.5).times
T0, W0 = 2.31, np.sqrt(2.31 / 1.2 ** (1 / 1.2))  # where t²⟨E⟩ = 0.3 (t/t0)^1.2


class Rows:
    """One file, as the analysis sees it."""

    def __init__(self, scaled, charge=None, times=TIMES, extent=16, group=SU3, replicas=1):
        self.paths, self.theory, self.times = ["a.h5"], Theory(group, (extent,) * 4), times
        numbers = np.arange(len(scaled) // replicas)
        self.timeline = Timeline({k: (f"chain|{k}", numbers) for k in range(replicas)})
        charge = np.random.default_rng(0).normal(0, 2, len(scaled)).round() if charge is None else charge
        self.rows = {"clover": scaled / np.maximum(times, 1e-9) ** 2, "charge": np.outer(charge, np.ones_like(times))}

    def series(self, dataset, reduce):
        return reduce(self.rows[dataset])

    def constant(self, dataset):
        return self.times

    def split(self, key):
        return [self]


def simulated(seed=0, count=400, tau=2.0, times=TIMES, t0=T0):
    """t²E, with a noise that grows along the flow, and another that changes its shape."""
    height, bend = autocorrelated(np.random.default_rng(seed), (count, 2, 1), tau).swapaxes(0, 1)
    return 0.3 * (times / t0) ** 1.2 * (1 + 0.1 * height * times / t0 + 0.05 * bend * np.sin(2 * times / t0))


def test_the_scales_of_an_exact_curve():
    noise = simulated()
    flow = flow_means(Rows(0.3 * (TIMES / T0) ** 1.2 + noise - noise.mean(axis=0)))
    assert [flow["t0"].value, flow["w0"].value] == pytest.approx([T0, W0], rel=1e-5)
    assert flow.length("t0").value == pytest.approx(np.sqrt(T0), rel=1e-6)
    assert list(flow.warnings()) == []


def test_two_colours_have_their_own_reference_value():
    rows = simulated()
    assert flow_means(Rows(rows * 9 / 16, group=SU2))["t0"].value == pytest.approx(flow_means(Rows(rows))["t0"].value)


def test_the_errors_cover_the_truth():
    flows = [flow_means(Rows(simulated(seed))) for seed in range(200)]
    ratios = [derive(lambda t0, w0: t0 / w0**2, flow["t0"], flow["w0"]) for flow in flows]
    for found, truth in [([f["t0"] for f in flows], T0), ([f["w0"] for f in flows], W0), (ratios, T0 / W0**2)]:
        pulls = np.array([(each.value - truth) / each.dvalue for each in found])
        assert abs(pulls.mean()) < 0.25
        assert pulls.std() == pytest.approx(1, abs=0.15)


def test_a_scale_stays_correlated_with_the_rest_of_its_chain():
    rows = Rows(0.3 * TIMES / T0 * (factor := 1 + 0.1 * autocorrelated(np.random.default_rng(0), (100, 1))))
    t0 = flow_means(rows)["t0"]
    product = derive(lambda a, b: a * b, t0, rows.timeline.observable(factor[:, 0]))
    assert product.value == pytest.approx(T0)
    assert product.dvalue < 1e-9 * t0.dvalue


def test_configurations_that_leave_early_bias_nothing():
    times = steps_to(18.0).times
    rows = simulated(times=times, t0=6.0)
    whole = Rows(rows, times=times, extent=24)
    left = rows.copy()
    for row, clover in zip(left, whole.rows["clover"], strict=True):
        pairs = (slice(j - 1, j + 1) for j in range(60, len(times)))
        last = next((each for each in pairs if has_passed_the_scales(whole.theory, times[each], clover[each])), None)
        row[last.stop if last else len(row) :] = np.nan
    assert np.isnan(left).mean() > 0.2
    found, expected = flow_means(Rows(left, times=times, extent=24)), flow_means(whole)
    assert_same = np.testing.assert_allclose
    assert_same([found["t0"].value, found["w0"].value], [expected["t0"].value, expected["w0"].value], rtol=1e-6)
    assert_same(found.energy().values, expected.energy().values[: len(found.times)])


def one_left_early():
    rows = simulated()
    rows[0, 30:] = np.nan
    return Rows(rows)


@pytest.mark.parametrize(
    ("rows", "message", "defined"),
    [
        (Rows(simulated()[:, :31], times=TIMES[:31]), "the flow ended too early for t0: at t = 1,", False),
        (Rows(simulated()[:, :2], times=TIMES[:2]), "the flow ended too early for t0", False),
        (one_left_early(), "discard it if it is not thermalised", False),
        (Rows(simulated(t0=9), extent=12), "the box is too small for t0: at t = 4.5", False),
        (Rows(simulated(), extent=10), "the box is too small for t0: the flow's radius √(8t) = 4.3", True),
        (Rows(simulated(t0=0.3)), "the lattice is too coarse for t0", True),
    ],
)
def test_a_scale_that_is_missing_or_in_doubt_says_why(rows, message, defined):
    flow = flow_means(rows)
    assert message in next(flow.warnings())
    assert isinstance(flow["t0"], Undefined) != defined


@pytest.mark.parametrize(
    ("sectors", "replicas", "sign"),
    [
        (np.zeros(400), 1, "changes its sector 0 times"),
        (np.repeat([9.5, 8.5, 9.5, 10.5], 100), 1, "changes its sector 3 times"),
        (np.repeat(np.arange(-10, 10), 20), 20, "changes its sector 0 times"),
        (3 * autocorrelated(np.random.default_rng(0), 400, tau=60), 1, "Q has τ_int"),
        (np.random.default_rng(0).normal(1, 1, 400).round(), 1, "parity"),
    ],
)
def test_frozen_topology_is_seen_through_the_noise_of_q(sectors, replicas, sign):
    charge = sectors + np.random.default_rng(1).normal(0, 0.05, 400)
    assert sign in flow_means(Rows(simulated(), charge, replicas=replicas)).frozen()


def test_the_susceptibility_of_a_healthy_chain():
    charge = 2 * autocorrelated(np.random.default_rng(0), 4000, tau=3)
    flow = flow_means(Rows(simulated(count=4000), charge))
    chi = flow["susceptibility"] * 16**4
    chi.gamma_method()
    assert chi.value == pytest.approx(4, abs=3 * chi.dvalue)
    assert chi.dvalue == pytest.approx(4 * np.sqrt(2 * 2 * 1.54 / 4000), rel=0.2)  # Q² has τ_int = 1.54
    assert not flow.frozen()
