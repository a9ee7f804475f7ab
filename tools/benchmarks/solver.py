"""The Faddeev-Popov solve beside the obvious one: a sparse matrix, and scipy's CG and FFT."""

import statistics

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, cg

from hpclat.correlators.faddeev_popov import PlaneWaveSolver
from hpclat.lattice.field import Field
from hpclat.settings import Solver
from tools.benchmarks.common import Shape, in_landau_gauge, name, once, source, thermalised

TOLERANCE = 1e-8


def run(shape: Shape) -> None:
    """Time a plane-wave solve and scipy's by turns, on five fields."""
    chain, ratios = thermalised(shape), []
    for _ in range(5):
        for _ in range(20):
            chain.update()
        ratios.append(compare(in_landau_gauge(chain.links), shape))
    print(f"{name(shape)}: {statistics.median(ratios):.1f} times as fast ({min(ratios):.1f} to {max(ratios):.1f})")


def compare(fixed: Field, shape: Shape) -> float:
    solver, matrix, solutions = PlaneWaveSolver(fixed, Solver(tolerance=TOLERANCE)), assemble(fixed.to_block()), []
    steps = solver.solve(source(shape)).steps
    ours = once(lambda: solver.solve(source(shape)))
    theirs = once(lambda: solutions.extend(solve_with_scipy(matrix, shape)))
    difference = np.abs(solutions[0][..., 0] - solver.solution(0, 0).real).max() / np.abs(solutions[0]).max()
    print(f"hpclat {ours:.3f} s in {steps} steps, scipy {theirs:.2f} s; the solutions differ by {difference:.0e}")
    return theirs / ours


def assemble(links: np.ndarray) -> sparse.csr_array:
    shape = links.shape[:-2]
    number = np.arange(3 * np.prod(shape)).reshape(*shape, 3)
    hops, diagonal = sparse.csr_array((number.size, number.size)), np.zeros(shape)
    for mu in range(len(shape)):
        u0, field = links[..., mu, 0], links[..., mu, 1:]
        block = -u0[..., None, None] * np.eye(3) + np.cross(np.eye(3), field[..., None, :])
        rows, columns = np.broadcast_arrays(number[..., :, None], np.roll(number, -1, mu)[..., None, :])
        hops += sparse.csr_array((block.ravel(), (rows.ravel(), columns.ravel())), shape=hops.shape)
        diagonal += u0 + np.roll(u0, 1, mu)
    return (hops + hops.T + sparse.diags_array(np.repeat(diagonal, 3))).tocsr()


def solve_with_scipy(matrix: sparse.csr_array, shape: Shape) -> list[np.ndarray]:
    axes = tuple(range(len(shape)))
    frequencies = [*map(fft.fftfreq, shape[:-1]), fft.rfftfreq(shape[-1])]
    laplacian = sum(4 * np.sin(np.pi * f) ** 2 for f in np.ix_(*frequencies))
    inverse = 1 / np.where(laplacian > 0, laplacian, np.inf)[..., None]

    def multiply(p: np.ndarray) -> np.ndarray:
        image = matrix @ p
        for colour in range(3):  # without its constant part, which CG could never remove
            image[colour::3] -= image[colour::3].mean()
        return image

    def precondition(r: np.ndarray) -> np.ndarray:
        return fft.irfftn(inverse * fft.rfftn(r.reshape(*shape, 3), axes=axes), shape, axes=axes).ravel()

    phase = (
        2 * np.pi * sum(n * x / extent for n, x, extent in zip(source(shape), np.indices(shape), shape, strict=True))
    )
    sources = [wave(phase)[..., None] * colour for colour in np.eye(3) for wave in (np.cos, np.sin)]
    operator, preconditioner = (LinearOperator(matrix.shape, each, dtype=float) for each in (multiply, precondition))
    return [cg(operator, b.ravel(), rtol=TOLERANCE, maxiter=500, M=preconditioner)[0].reshape(b.shape) for b in sources]
