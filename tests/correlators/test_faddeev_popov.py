import re

import numpy as np
import plain
import pytest
from fields import alone, assert_close, collected, every_decomposition, measured, reference, spread_out

from hpclat.errors import ConvergenceError
from hpclat.lattice.decomposition import Decomposition
from hpclat.modes.faddeev_popov import FaddeevPopov
from hpclat.modes.solver import GhostSolver
from hpclat.settings import Solver


def applied(links, omega):
    operator = FaddeevPopov(links)
    field, result = operator.vectors(6), operator.vectors(6)
    field.fill(omega.reshape(*omega.shape[:-2], field.slots, -1)[links.layout.decomposition.slices])
    curvature, overlaps = operator(field, result, field)
    assert_close(overlaps, np.einsum("xia,xja->ij", *[omega.reshape(-1, *omega.shape[-2:])] * 2))
    whole = plain.faddeev_popov(collected(links), omega).reshape(-1, *omega.shape[-2:])
    assert_close(curvature, np.einsum("xia,xja->ij", omega.reshape(whole.shape), whole))
    return collected(result).reshape(omega.shape)


def solved(links, n, **settings):
    """The solver, and its solution [*site, b, a] for a plane wave."""
    decomposition, wanted = links.layout.decomposition, Solver(**settings)
    solver = GhostSolver(links, wanted, wanted.right_hand_sides(links.group, profiles=2))
    wave = plain.wave(decomposition.shape, n)[decomposition.slices]
    solution = np.zeros((*wave.shape, links.group.generators, links.group.generators), complex)
    for a, b, (cosine, sine) in solver.columns([wave.real, wave.imag]):
        solution[..., b, a] = cosine + 1j * sine
    return solver, solution


@pytest.mark.mpi
@pytest.mark.parametrize("name", ["6x8", "4x6x8", "4x4x6x4", "su3/6x8", "su3/4x4x6x4"])
def test_the_operator_is_the_hessian_of_the_functional(world, name):
    links = reference("landau", name)
    shape, colours = plain.lattice(links), plain.colours(links)
    omega = np.random.default_rng(0).normal(size=(*shape, 6, colours**2 - 1))

    def action(angles):
        moved = plain.matrices(plain.gauge_transformed(links, plain.exponential(angles)))
        return -colours / 2 * plain.trace(moved).real.sum()

    h, a, b = 1e-4, omega[..., 0, :], omega[..., 5, :]
    mixed = sum(s * t * action(h * (s * a + t * b)) for s in (1, -1) for t in (1, -1)) / (4 * h * h)
    for decomposition in every_decomposition(world, shape):
        result = applied(spread_out(decomposition, links), omega)
        assert (a * result[..., 5, :]).sum() == pytest.approx(mixed, rel=1e-5)
        assert_close(result, plain.faddeev_popov(links, omega), 1e-13)


@pytest.mark.parametrize("name", ["4x6x8", "su3/4x6x8"])
def test_ghost_vertex_and_dressing_agree_with_a_dense_inverse(name):
    links = reference("landau", name)
    inverse, f = plain.dense_ghost_matrix(links), plain.structure_constants(plain.colours(links))
    norm = len(f) * 4 * 6 * 8
    # Either leg as the source, of either sign, at the zone's boundary, and with k = 0.
    pairs = [([1, 0, 0], [0, 1, 2]), ([2, 3, 1], [-1, 0, 0]), ([1, 2, 4], [1, 0, 0]), ([0, 1, -1], [0, -1, 1])]
    section = {"pairs": [{"p": p, "q": q} for p, q in pairs], "average": False, "dressing": True}
    rows = measured(alone(links), vertex=section)
    for i, (p, q) in enumerate(np.array(pairs)):
        vertex = np.einsum("abc,ab,cm->m", f, inverse(p, q), plain.gluon_field(links, -p - q))
        assert_close(rows["vertex/vector"][i], vertex / (plain.colours(links) * norm))
        assert_close(rows["vertex/ghost_p"][i], np.trace(inverse(p, -p)).real / norm)
        assert_close(rows["vertex/ghost_q"][i], np.trace(inverse(q, -q)).real / norm)
        assert_close(rows["vertex/gluon_k"][i], plain.gluon(links, -p - q))


@pytest.mark.parametrize("name", ["6x6x6", "su3/4x6x8"])
@pytest.mark.parametrize("tolerance", [1e-4, 1e-8, 1e-13])
def test_the_reported_residual_is_the_true_one(name, tolerance):
    links, n = reference("landau", name), np.array([1, 0, 2])
    solver, solution = solved(alone(links), n, tolerance=tolerance)
    reported = np.array([search.residual for search in solver.searches])
    source = plain.wave(plain.lattice(links), n)[..., None, None] * np.eye(solution.shape[-1])
    true = np.linalg.norm(source - plain.faddeev_popov(links, solution)) / np.linalg.norm(source)
    assert reported.max() <= tolerance
    assert np.sqrt(np.mean(reported**2)) == pytest.approx(true, rel=0.02, abs=2e-15)


def test_a_larger_block_finds_the_same_in_fewer_steps():
    field, n = alone(reference("landau", "su3/4x6x8")), np.array([1, 0, 2])
    solvers, solutions = zip(*(solved(field, n, tolerance=1e-12, block=block) for block in (1, 7, 8, 99)), strict=True)
    assert [len(each.searches) for each in solvers] == [8, 4, 2, 1]
    steps = [max(search.steps for search in each.searches) for each in solvers]
    assert steps == sorted(set(steps), reverse=True)
    waves = [solution - solution.mean(axis=(0, 1, 2)) for solution in solutions]  # M does not see constants
    for each in waves[1:]:
        assert_close(each, waves[0])


@pytest.mark.parametrize("name", ["6x8", "su3/6x8"])
def test_sources_that_vanish_or_repeat_do_not_break_the_search(name):
    links = reference("landau", name)
    field, cosine = alone(links), plain.wave((6, 8), np.array([1, 1])).real
    solver = GhostSolver(field, Solver(tolerance=1e-12), 3 * field.group.generators)
    solution = np.zeros((6, 8, field.group.generators, 3, field.group.generators))
    for a, b, parts in solver.columns([cosine, 0 * cosine, 2 * cosine]):
        solution[:, :, b, :, a] = np.stack(parts, axis=-1)
    source = cosine[..., None, None] * np.eye(field.group.generators)
    for k, factor in enumerate([1, 0, 2]):
        assert plain.faddeev_popov(links, solution[..., k, :]) == pytest.approx(factor * source, abs=1e-10)


@pytest.mark.mpi
def test_both_ways_of_failing_are_loud(world):
    decomposition, n = Decomposition(world, (6, 6, 6)), np.array([1, 0, 0])
    maximum = reference("landau", "6x6x6")
    with pytest.raises(ConvergenceError, match=r"solver\.max_iterations.*after 3 steps"):
        solved(spread_out(decomposition, maximum), n, max_iterations=3)
    saddle = np.zeros_like(maximum)
    saddle[..., 0] = [-1, 1, 1]  # θ = 0, but F is least along the first axis
    with pytest.raises(ConvergenceError, match="not at a maximum of F"):
        solved(spread_out(decomposition, saddle), n)


@pytest.mark.parametrize(
    ("sections", "solves"),
    [
        ({"vertex": {"pairs": [{"p": [1, 1, 1], "q": [1, 2, "m"]}], "average": False}}, 1),
        ({"vertex": {"pairs": [{"p": [1, 2, "m"], "q": [0, 0, 1]}]}}, 3),
        ({"vertex": {"pairs": [{"p": [1, 1, 1], "q": [1, 2, "m"]}]}, "ghost": {"momenta": [[1, -1, 1]]}}, 4),
        ({"ghost": {"momenta": [[0, 0, 2], [0, 0, -2]], "average": False}}, 1),
    ],
)
def test_solves_are_shared(sections, solves):
    field = alone(reference("landau", "6x6x6"))
    assert measured(field, **sections)["solver/solves"] == solves


def on_the_horizon():
    """A flat field whose Polyakov loop is −1. The charged waves n = ±(1, 0) are zero modes."""
    omega = np.zeros((8, 8, 2, 3))
    omega[..., 0, 2] = np.pi / 8
    return plain.exponential(omega)


@pytest.mark.parametrize("ghost", [{"momenta": [[2, 1]]}, {"momenta": [[1, 0]]}, {"momenta": "all", "source": "point"}])
def test_no_ghost_comes_from_a_field_with_zero_modes(ghost):
    links = on_the_horizon()
    assert (np.abs(np.linalg.eigvalsh(plain.dense_faddeev_popov(links))) < 1e-12).sum() == 3 + 2
    with pytest.raises(ConvergenceError, match="zero or negative modes beyond the constants"):
        measured(alone(links), ghost=ghost)


def test_a_field_in_a_subgroup_has_a_ghost_inside_the_horizon():
    omega = np.zeros((8, 8, 2, 3))
    omega[..., 0, 2] = 0.99 * np.pi / 8
    links, n = plain.exponential(omega), np.array([1, 0])
    found = measured(alone(links), ghost={"momenta": [[1, 0]], "average": False}, solver={})["ghost/value"]
    assert found == pytest.approx(np.trace(plain.dense_ghost_matrix(links)(n, -n)).real / (3 * 64), rel=1e-8)


def test_a_failed_solve_can_leave_out_just_what_needs_it():
    sections = {"ghost": {"momenta": [[1, 0]]}, "gluon": {"momenta": [[1, 0]]}, "job": {"skip_bad": True}}
    rows = measured(alone(on_the_horizon()), **sections)
    assert {name.partition("/")[0] for name in rows if "/" in name} == {"gauge_fixing", "gluon"}


@pytest.mark.parametrize("tolerance", [3e-16, 1e-17])
def test_a_tolerance_below_rounding_is_named_with_one_that_works(tolerance):
    field, n = alone(reference("landau", "6x6x6")), np.array([1, 0, 0])
    with pytest.raises(ConvergenceError, match="below what double precision reaches") as raised:
        solved(field, n, tolerance=tolerance)
    advised = float(re.search(r"Set it to (\S+)", str(raised.value))[1])
    assert solved(field, n, tolerance=advised)[0].searches[0].residual <= advised <= 1e-12
