import numpy as np
import pytest
from fields import assert_close, collected, every_decomposition, spread_out_numbers

from hpclat.lattice.fourier import Fourier
from hpclat.lattice.laplacian import InverseLaplacian

pytestmark = pytest.mark.mpi
SHAPES = [(4, 10), (2, 2), (6, 4, 18), (16, 16, 16), (4, 2, 6, 4)]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_distributed_transform_equals_numpys(world, shape):
    whole = np.random.default_rng(0).normal(size=(2, *shape, 2)) @ [1, 1j]
    expected = np.fft.ifftn(whole, axes=range(1, whole.ndim), norm="forward")
    for decomposition in every_decomposition(world, shape):
        fourier = Fourier(decomposition, batch=2, dtype=np.complex128)
        fourier.positions[:] = whole[:, *decomposition.slices]
        fourier.forward()
        assert_close(fourier.momenta, expected[:, *np.ix_(*fourier.box)], 1e-13, scale=np.abs(expected).max())
        assert world.sum(fourier.momenta.size) == whole.size


@pytest.mark.parametrize(("slots", "components"), [(1, 3), (2, 9), (2, 8)])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_inverse_laplacian_undoes_the_laplacian(world, shape, slots, components):
    axes = tuple(range(len(shape)))
    whole = np.random.default_rng(1).normal(size=(*shape, slots, components))
    whole -= whole.mean(axis=axes)
    laplacian = sum(2 * whole - np.roll(whole, 1, mu) - np.roll(whole, -1, mu) for mu in axes)
    for decomposition in every_decomposition(world, shape):
        field = spread_out_numbers(decomposition, laplacian + 1.0)
        result = field.zeros_like()
        InverseLaplacian(field)(field, result)
        assert_close(collected(result), whole, 1e-5)
