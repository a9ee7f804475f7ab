"""The quark solves as a job meets them."""

import tracemalloc

import numpy as np
import plain
import pytest
from fields import alone, assert_close, measured, measurement, reference, spread_out
from launching import python

from hpclat.errors import ConvergenceError, InputError
from hpclat.lattice.decomposition import Decomposition
from hpclat.stages.quark import QuarkSolves

P, Q = [1, 0, 1, 0.5], [0, -1, -1, -0.5]
ALL_FOUR = {
    "quark": {"momenta": [P], "sources": 2},
    "quark_gluon": {"pairs": [{"p": P, "q": Q}], "source": "plane"},
    "bilinears": {"pairs": [{"p": P, "q": Q}]},
    "pion": {},
}
FERMION = {"kappa": 0.12, "csw": 1.5, "tolerance": 1e-12}


@pytest.fixture
def field():
    return alone(reference("landau", "su3/4x4x6x4"))


def test_correlators_share_solves_and_fewer_sources_at_once_give_the_same(field):
    together, apart = (measured(field, fermion=FERMION | {"block": block}, **ALL_FOUR) for block in (12, 4))
    assert together["quark-solver/solves"] == 4  # two points and two waves
    assert 0 < apart["quark-solver/residual"] <= 1e-12
    for name in "quark/tensor", "quark_gluon/tensor", "bilinears/tensor", "pion/value":
        assert_close(apart[name], together[name])


def test_a_jobs_first_configuration_gives_the_same_bits_as_a_later_one(field):
    job = measurement(field, fermion=FERMION, **ALL_FOUR)
    first, later = job.take(1, 1), job.take(1, 1)
    np.testing.assert_equal(later, first)


@pytest.mark.mpi
def test_all_ranks_fail_together_and_name_the_cause(world):
    links = reference("landau", "4x4x6x4")
    field = spread_out(Decomposition(world, plain.lattice(links)), links)
    with pytest.raises(InputError, match=r"kappa = 0.2 is past the critical κ"):
        measured(field, fermion={"kappa": 0.2}, pion={}, job={"skip_bad": True})
    hasty = FERMION | {"max_iterations": 2}
    with pytest.raises(ConvergenceError, match=r"configuration 1: .* after 2 steps.*exceptional: job.skip_bad"):
        measured(field, fermion=hasty, pion={})


def test_an_exceptional_configuration_keeps_its_other_correlators(field):
    hasty, gluon = FERMION | {"max_iterations": 2}, {"momenta": [[1, 0, 0, 0]]}
    rows = measured(field, fermion=hasty, pion={}, gluon=gluon, job={"skip_bad": True})
    assert "gluon/tensor" in rows and "pion/value" not in rows


@pytest.mark.parametrize(
    ("shape", "sections", "cause"),
    [((4, 4, 4), {"fermion": FERMION}, "four dimensions"), ((4, 4, 4, 4), {}, r"needs a section \[fermion\]")],
)
def test_quarks_need_four_dimensions_and_a_kappa(shape, sections, cause):
    with pytest.raises(InputError, match=cause):
        measurement(alone(plain.random_links(shape)), pion={}, **sections)


@pytest.mark.parametrize("block", [4, 12])
def test_the_dry_run_knows_the_peak_of_memory(block):
    field, sections = alone(plain.random_links((8, 8, 8, 8), colours=3)), {"bilinears": ALL_FOUR["bilinears"]}
    job = measurement(field, fermion={"kappa": 0.01, "block": block}, gauge_fixing={"theta": 0.5}, **sections)
    job.take(1, 1)
    stage = job.workspace[QuarkSolves]
    tracemalloc.start()
    stage.work(1, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 8 * 8**4 * stage.memory((1, 1, 1, 1)).passing == pytest.approx(peak, rel=0.1)


def test_a_run_without_quarks_loads_none_of_their_kernels(tmp_path):
    script = """if True:
        import sys, hpclat
        lattice, chain = {"shape": [2, 2, 2, 2], "beta": 2}, {"thermalisation": 1, "configurations": 1}
        hpclat.run({"output": "out.h5", "lattice": lattice, "chain": chain}, quiet=True)
        print(*sorted(name for name in sys.modules if name.startswith("hpclat.quarks.")))"""
    assert python("-c", script, cwd=tmp_path).stdout.split() == ["hpclat.quarks.plan", "hpclat.quarks.requests"]
