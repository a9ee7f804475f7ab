import numpy as np
import plain
import pytest
from fields import KEY, assert_close, collected, each_group, every_decomposition, spread_out

from hpclat.gauge import links
from hpclat.gauge.chain import Chain
from hpclat.gauge.plaquette import plaquette
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.layout import Layout
from hpclat.lattice.world import World

pytestmark = pytest.mark.mpi
# Rows that fill no vector, whole vectors, and some and a bit; first axes long enough for the stages to overlap.
SHAPES = [(2, 4), (22, 6), (6, 32), (4, 38), (26, 4, 6), (4, 6, 16), (4, 2, 6, 4), (20, 2, 4, 16)]


@each_group
@pytest.mark.parametrize("shape", SHAPES)
def test_overrelaxation_changes_the_links_and_keeps_the_action(world, group, shape):
    start = plain.random_links(shape, spread=0.4, colours=group.colours)
    expected = plain.overrelaxed(start)
    assert np.abs(expected - start).mean() > 0.1
    for decomposition in every_decomposition(world, shape):
        field = spread_out(decomposition, start)
        Chain(field, 2.0, KEY).overrelax()
        assert_close(collected(field), expected)
        assert plaquette(field) == pytest.approx(plain.plaquette(start), abs=1e-13)


@each_group
@pytest.mark.parametrize(("shape", "beta"), list(zip(SHAPES, [0.7, 5.0] * 4, strict=True)))  # for either sampler
def test_the_chain_is_the_same_on_any_grid(world, group, shape, beta):
    def state(decomposition):
        chain = Chain(links.hot(Layout(decomposition), group, KEY), beta, KEY)
        for _ in range(2):
            chain.update()
        return collected(chain.links).tobytes(), plaquette(chain.links)

    alone = state(Decomposition(World(), shape))
    for decomposition in every_decomposition(world, shape):
        assert state(decomposition) == alone


@each_group
@pytest.mark.parametrize("shape", [(6, 8), (4, 6, 4), (4, 2, 6, 4)])
def test_the_plaquette_is_gauge_invariant(world, group, shape):
    start = plain.random_links(shape, spread=0.5, colours=group.colours)
    transformed = plain.gauge_transformed(
        start, plain.random_elements(np.random.default_rng(5), shape, colours=group.colours)
    )
    field = spread_out(Decomposition(world, shape), transformed)
    assert plaquette(field) == pytest.approx(plain.plaquette(start), abs=1e-13)
