import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from hpclat.errors import InputError
from hpclat.lattice.decomposition import Decomposition, best_grid, checked_grid, grids
from hpclat.lattice.world import World


@given(st.lists(st.sampled_from([2, 4, 6, 10]), min_size=2, max_size=4), st.integers(1, 12))
def test_blocks_cover_each_site_once(shape, ranks):
    assume(any(grids(tuple(shape), ranks)))
    owners, world = np.zeros(shape), World()
    world.size = ranks
    for world.rank in range(ranks):
        owners[Decomposition(world, shape).slices] += 1
    assert (owners == 1).all()


def test_the_automatic_grid_cuts_several_axes_and_spares_the_last():
    assert best_grid((32, 32, 32), 2) == (2, 1, 1)
    assert best_grid((64, 64, 64), 64) == (8, 8, 1)


@pytest.mark.parametrize(
    ("grid", "cause"), [((2, 2), "has 2 axes"), ((8, 1, 1), "does not fit"), ((2, 1, 1), "needs 2")]
)
def test_a_wrong_grid_is_refused(grid, cause):
    with pytest.raises(InputError, match=cause):
        checked_grid((4, 4, 4), 8, grid)
