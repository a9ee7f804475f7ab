import numpy as np
import plain
import pytest
from fields import alone, assert_close, collected, every_decomposition, measured, reference, spread_out

from hpclat.correlators.faddeev_popov import FaddeevPopov, PlaneWaveSolver
from hpclat.errors import ConvergenceError
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.field import Field
from hpclat.settings import Solver


def applied(links, omega):
    field = Field.from_block(links.layout, omega[links.layout.decomposition.slices])
    result = field.zeros_like()
    FaddeevPopov(links)(field, result)
    return collected(result)


@pytest.mark.mpi
@pytest.mark.parametrize("name", ["6x8", "4x6x8", "4x4x6x4"])
def test_the_operator_is_the_hessian_of_the_functional(world, name):
    links = reference("landau", name)
    omega = np.random.default_rng(0).normal(size=(*links.shape[:-2], 6, 3))

    def action(angles):
        size = np.linalg.norm(angles, axis=-1, keepdims=True)
        g = np.concatenate([np.cos(size), angles * np.sinc(size / np.pi)], axis=-1)
        return -plain.gauge_transformed(links, g)[..., 0].sum()

    h, a, b = 1e-4, omega[..., 0, :], omega[..., 5, :]
    mixed = sum(s * t * action(h * (s * a + t * b)) for s in (1, -1) for t in (1, -1)) / (4 * h * h)
    for decomposition in every_decomposition(world, links.shape[:-2]):
        result = applied(spread_out(decomposition, links), omega)
        assert (a * result[..., 5, :]).sum() == pytest.approx(mixed, rel=1e-5)
        assert_close(result, plain.faddeev_popov(links, omega), 1e-13)


def test_ghost_vertex_and_dressing_agree_with_a_dense_inverse():
    links, volume = reference("landau", "4x6x8"), 4 * 6 * 8
    inverse = plain.dense_ghost_matrix(links)
    # Either leg as the source, of either sign, at the zone's boundary, and with k = 0.
    pairs = [([1, 0, 0], [0, 1, 2]), ([2, 3, 1], [-1, 0, 0]), ([1, 2, 4], [1, 0, 0]), ([0, 1, -1], [0, -1, 1])]
    section = {"pairs": [{"p": p, "q": q} for p, q in pairs], "average": False, "dressing": True}
    rows = measured(alone(links), vertex=section)
    for i, (p, q) in enumerate(np.array(pairs)):
        vertex = np.einsum("abc,ab,cm->m", plain.EPSILON, inverse(p, q), plain.gluon_field(links, -p - q))
        assert_close(rows["vertex/vector"][i], vertex / (6 * volume))
        assert_close(rows["vertex/ghost_p"][i], np.trace(inverse(p, -p)).real / (3 * volume))
        assert_close(rows["vertex/ghost_q"][i], np.trace(inverse(q, -q)).real / (3 * volume))
        assert_close(rows["vertex/gluon_k"][i], plain.gluon(links, -p - q))


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8, 1e-13])
def test_the_reported_residual_is_the_true_one(tolerance):
    links, n = reference("landau", "6x6x6"), np.array([1, 0, 2])
    solver = PlaneWaveSolver(alone(links), Solver(tolerance=tolerance))
    reported = solver.solve(n).residual
    solution = np.stack([np.stack([solver.solution(a, b) for a in range(3)], -1) for b in range(3)], -2)
    source = plain.wave((6, 6, 6), n)[..., None, None] * np.eye(3)
    true = np.linalg.norm(source - plain.faddeev_popov(links, solution)) / np.linalg.norm(source)
    assert reported <= tolerance
    assert reported == pytest.approx(true, rel=0.02, abs=2e-15)


@pytest.mark.mpi
def test_both_ways_of_failing_are_loud(world):
    decomposition, n = Decomposition(world, (6, 6, 6)), np.array([1, 0, 0])
    maximum = reference("landau", "6x6x6")
    with pytest.raises(ConvergenceError, match=r"solver\.max_iterations.*after 3 steps"):
        PlaneWaveSolver(spread_out(decomposition, maximum), Solver(max_iterations=3)).solve(n)
    saddle = np.zeros_like(maximum)
    saddle[..., 0] = [-1, 1, 1]  # θ = 0, but F is least along the first axis
    with pytest.raises(ConvergenceError, match="not at a maximum of F"):
        PlaneWaveSolver(spread_out(decomposition, saddle), Solver()).solve(n)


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
