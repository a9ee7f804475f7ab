"""The quark solver, and the sums that are taken from its solutions, beside exact results and plain numpy."""

import itertools

import numpy as np
import plain
import pytest
from fields import alone, assert_close, each_group, every_decomposition, spread_out

from hpclat.errors import ConvergenceError, InputError
from hpclat.lattice.fourier import Fourier
from hpclat.quarks.checkerboard import Checkerboard
from hpclat.quarks.critical import growth, refuse_past_critical
from hpclat.quarks.operator import WilsonClover
from hpclat.quarks.plan import SolvePlan
from hpclat.quarks.propagators import Propagators
from hpclat.quarks.requests import PointSources, QuarkRequest
from hpclat.quarks.solver import QuarkSolver
from hpclat.quarks.spinors import GAMMAS

ANTIPERIODIC = np.array([0, 0, 0, 0.5])


def operator(field, kappa=0.12, csw=1.3, twist=ANTIPERIODIC):
    made = WilsonClover(Checkerboard(field.layout), field, kappa, csw)
    made.twist(np.array(twist))
    return made


def solution(solver, profile):
    """As [*site, colour, spin, the source's colour, the source's spin], on the whole lattice."""
    lattice, n = solver.board.layout.decomposition, solver.operator.colours
    whole = np.zeros((*lattice.shape, n, 4, n, 4), complex)
    for first in range(0, n, solver.colours):
        for b, column in enumerate(
            solver.columns(profile[lattice.slices], range(first, first + solver.colours)), first
        ):
            whole[lattice.slices][..., b, :] = column.reshape(*lattice.local_shape, n, 4, 4)
    return lattice.world.sum(whole)


def plain_operator(links, psi, kappa, csw, twist):
    """D psi, straight from its definition."""
    u = plain.by_direction(links)

    def link(mu, sign):
        return u[mu] if sign > 0 else plain.dagger(plain.ahead(u[mu], mu, -1))

    def loop(*steps):
        product = np.eye(plain.colours(links))
        for mu, sign in reversed(steps):
            product = link(mu, sign) @ (plain.ahead(product, mu, sign) if product.ndim > 2 else product)
        return product

    def acting(colour, spin, field):
        return np.einsum("...ab,st,...btcu->...ascu", colour, spin, field, optimize=True)

    result = psi / (2 * kappa)
    for mu, sign in itertools.product(range(4), (1, -1)):
        phase = np.exp(2j * np.pi * sign * twist[mu] / psi.shape[mu])
        result = result - acting(phase * link(mu, sign), np.eye(4) - sign * GAMMAS[mu], plain.ahead(psi, mu, sign)) / 2
    for mu, nu in itertools.combinations(range(4), 2):
        turn = [(mu, 1), (nu, 1), (mu, -1), (nu, -1)]
        clover = sum(loop(*turn[k:], *turn[:k]) for k in range(4)) / 4
        result = result - csw / 4 * acting(clover - plain.dagger(clover), GAMMAS[mu] @ GAMMAS[nu], psi)
    return result


def residuals(links, solved, profile, *parameters):
    """Of each source."""
    n = plain.colours(links)
    source = np.multiply.outer(profile, np.eye(4 * n).reshape(n, 4, n, 4))
    difference = (source - plain_operator(links, solved, *parameters)).reshape(-1, 4 * n)
    return np.linalg.norm(difference, axis=0) / np.linalg.norm(profile)


def free_links(shape, colours):
    return plain.random_links(shape, spread=1e-300, colours=colours)


@pytest.mark.mpi
@each_group
def test_every_quark_source_reaches_the_residual_that_is_reported(world, group):
    shape, parameters = (4, 2, 6, 4), (0.08, 1.3, [0.3, -1.2, 2.0, 0.5])
    links = plain.random_links(shape, seed=1, spread=0.4, colours=group.colours)
    profile = np.random.default_rng(2).normal(size=shape)
    for decomposition in every_decomposition(world, shape)[:: -group.colours - 1]:
        solver = QuarkSolver(operator(spread_out(decomposition, links), *parameters), group.colours, 1e-6, 100)
        worst = residuals(links, solution(solver, profile), profile, *parameters).max()
        assert worst <= 1e-6
        assert worst == pytest.approx(solver.searches[0].residual, rel=1e-4)


@pytest.mark.parametrize("tolerance", [0.1, 1e-14])
def test_one_colour_at_a_time_reaches_any_tolerance(tolerance):
    links, profile = plain.random_links((2, 4, 2, 6), spread=0.5, colours=3), np.zeros((2, 4, 2, 6))
    profile[1, 0, 0, 2] = 1e-30
    solver = QuarkSolver(operator(alone(links)), 1, tolerance, 200)
    assert residuals(links, solution(solver, profile), profile, 0.12, 1.3, ANTIPERIODIC).max() <= tolerance + 1e-15


@each_group
@pytest.mark.parametrize("n", [(0, 0, 0, 0), (2, 0, 1, 2), (0.3, -1, 0.5, 1.5)])
def test_a_free_plane_wave_is_solved_although_the_search_runs_out_of_directions(group, n):
    shape, p = (4, 2, 2, 4), 2 * np.pi * np.divide(n, (4, 2, 2, 4))
    solver = QuarkSolver(operator(alone(free_links(shape, group.colours)), twist=n), group.colours, 1e-13, 30)
    inverse = 1j * np.tensordot(np.sin(p), GAMMAS, 1) + (1 / 0.24 - np.cos(p).sum()) * np.eye(4)
    assert_close(solution(solver, np.ones(shape))[1, 0, 1, 3, 1, :, 1], np.linalg.inv(inverse), 1e-12)


def test_a_solve_that_runs_out_of_steps_or_has_no_solution_fails():
    rough = operator(alone(plain.random_links((4, 4, 2, 2), spread=0.4)))
    massless = operator(alone(free_links((4, 4, 2, 2), 2)), kappa=0.125, twist=np.zeros(4))
    for each, steps in (rough, 3), (massless, 400):
        with pytest.raises(ConvergenceError, match="relative residual"):
            solution(QuarkSolver(each, 2, 1e-8, steps), np.ones((4, 4, 2, 2)))


def test_the_critical_kappa_of_free_quarks_is_found():
    free = alone(free_links((4, 4, 4, 4), 2))
    assert growth(operator(free, kappa=0.124, twist=np.zeros(4))) == pytest.approx((8 * 0.124) ** 2, rel=0.01)
    refuse_past_critical(operator(free, kappa=0.124, twist=np.zeros(4)))
    for kappa in 0.127, 0.25:
        with pytest.raises(InputError, match=f"kappa = {kappa} is past the critical κ"):
            refuse_past_critical(operator(free, kappa=kappa, twist=np.zeros(4)))


def test_the_mean_over_all_point_sources_is_the_plane_sources_value():
    shape = (2, 2, 2, 4)
    field, every = alone(plain.random_links(shape, spread=0.4)), PointSources(32)
    p, q = np.array([[1, 0, 3, -0.5]]), np.array([[0, 1, 1, 1.5]])
    requests = [QuarkRequest(kind, p, q, source) for kind in ("trace", "generators") for source in (None, every)]
    fourier = Fourier(field.layout.decomposition, 1, complex)
    found = Propagators(SolvePlan(requests, shape), field.group, fourier, ANTIPERIODIC)
    found.solve(QuarkSolver(operator(field), 2, 1e-12, 200), list(np.ndindex(shape)).__getitem__)
    assert_close(found.generators(p, q, every), found.generators(p, q, None))
    assert_close(found.point_trace(found.modes(p), every).T, found.trace(p))


def test_requests_share_their_solves_and_a_chain_of_bilinears_holds_two():
    shape, p = (8, 8, 8, 8), np.array([[k, 0, 0.1, 0.5] for k in (3, 0, 5, 1, 4, 2)])
    requests = [
        QuarkRequest("trace", p - [8, 0, -8, 0]),
        QuarkRequest("generators", p - [0, 1, 0, 0], -p),
        QuarkRequest("bilinears", p, -p - [1, 0, 0, 0]),
        QuarkRequest("trace", source=PointSources(3)),
        QuarkRequest("pion", source=PointSources(2)),
        QuarkRequest("generators", p, -p, PointSources(position=(0, 0, 0, 0))),
    ]
    plan = SolvePlan(requests, shape)
    assert (len(plan.waves), len(plan.points), plan.most_held) == (7, 4, 2)
    assert SolvePlan(requests[:2], shape).most_held == 0
