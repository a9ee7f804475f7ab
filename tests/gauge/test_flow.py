import itertools

import numpy as np
import plain
import pytest
from fields import assert_close, collected, each_group, every_decomposition, spread_out, spread_out_numbers

from hpclat.gauge.clover import clover, corners
from hpclat.gauge.links import GroupField
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.field import Field
from hpclat.lattice.sites import cells, get, put
from hpclat.lattice.world import World
from hpclat.simd.cache import njit


def plain_clover(links, mu, nu):
    """C_μν, by walking round each of the four plaquettes."""
    u, total = plain.by_direction(links), 0
    compass = [(mu, 1), (nu, 1), (mu, -1), (nu, -1)]
    for first in range(4):
        loop, at = np.eye(plain.colours(links)), np.zeros(len(u), int)
        for axis, step in compass[first:] + compass[:first]:
            at[axis] += min(step, 0)
            link = np.roll(u[axis], -at, range(len(u)))
            loop = loop @ (link if step > 0 else plain.dagger(link))
            at[axis] += max(step, 0)
        total = total + loop
    return total / 4


@njit
def fill(group, u, corner, mu, nu, strips, result):
    for strip in strips:
        for cell in cells(u, strip):
            put(result, 0, (strip, cell), clover(group, u, corner, mu, nu, (strip, cell)))


@pytest.mark.mpi
@each_group
def test_the_clover_in_every_plane_on_any_grid(world, group):
    shape = (4, 6, 10)
    whole = plain.random_links(shape, spread=0.5, colours=group.colours)
    for decomposition in every_decomposition(world, shape):
        links = spread_out(decomposition, whole)
        result = Field(links.layout, 1, group.components)
        for mu, nu in itertools.permutations(range(3), 2):
            fill(group, links.sites, corners(links), mu, nu, links.layout.strips, result.sites)
            assert_close(group.matrices(collected(result)[..., 0, :]), plain_clover(whole, mu, nu), 1e-13)


@njit
def exponentiate(group, omega, strips, result):
    for strip in strips:
        for cell in cells(omega, strip):
            put(result, 0, (strip, cell), group.exponential(get(omega, 0, (strip, cell))))


@each_group
def test_the_exponential_over_its_whole_range(group):
    omega = np.random.default_rng(1).normal(size=(8, 16, 1, group.generators))
    omega *= np.linspace(0, 2, 16)[:, None, None] / np.linalg.norm(omega, axis=-1, keepdims=True)
    field = spread_out_numbers(Decomposition(World(), (8, 16)), omega)
    result = GroupField(field.layout, 1, group)
    exponentiate(group, field.sites, field.layout.strips, result.sites)
    assert_close(collected(result), plain.exponential(omega), 5e-15)
