import numpy as np
import plain
import pytest
from fields import KEY, assert_close, collected, each_group, every_decomposition, fixed, spread_out

from hpclat.gauge import links
from hpclat.gauge.chain import Chain
from hpclat.gauge.polyakov import polyakov_loop
from hpclat.groups.su2 import SU2
from hpclat.groups.su3 import SU3
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.layout import Layout
from hpclat.lattice.world import World

SHAPE = (4, 6, 10)


@pytest.mark.mpi
@each_group
def test_the_loop_along_each_axis_on_any_grid(world, group):
    whole = plain.random_links(SHAPE, spread=0.3, colours=group.colours)
    for decomposition in every_decomposition(world, SHAPE):
        field = spread_out(decomposition, whole)
        assert_close(
            [polyakov_loop(field, mu) for mu in range(3)], [plain.polyakov(whole, mu) for mu in range(3)], 1e-13
        )


@pytest.mark.mpi
@each_group
def test_the_real_sector_is_found_from_any_other(world, group):
    smooth = plain.random_links(SHAPE, spread=0.1, colours=group.colours)
    turned = plain.matrices(smooth).copy()
    turned[0, :, :, 0] *= np.exp(2j * np.pi / group.colours)
    turned[:, :, 0, 2] *= np.exp(-2j * np.pi / group.colours)
    turned, decomposition = plain.as_links(turned), Decomposition(world, SHAPE)
    field = spread_out(decomposition, turned)
    assert_close(
        fixed(field, centre="real", theta=1e-24)[1], fixed(spread_out(decomposition, smooth), theta=1e-24)[1], 1e-9
    )
    assert (collected(field) == turned).all()
    assert plain.polyakov(fixed(field)[1], 2) == pytest.approx(plain.polyakov(turned, 2))


@pytest.mark.parametrize(("group", "below", "above"), [(SU2, 2.2, 2.4), (SU3, 5.55, 5.85)])
def test_the_transition_at_four_time_slices_lies_where_it_is_known(group, below, above):
    """At β = 2.2986 and 5.6925."""

    def size(beta):
        chain = Chain(links.cold(Layout(Decomposition(World(), (8, 8, 8, 4))), group), beta, KEY)
        return np.mean([chain.update() or abs(polyakov_loop(chain.links, 3)) for _ in range(100)][40:])

    assert size(above) > 3 * size(below)
