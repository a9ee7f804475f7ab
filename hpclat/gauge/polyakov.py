"""The Polyakov loop, and the centre transformations that turn it."""

import numpy as np

from hpclat.gauge.links import GroupField
from hpclat.groups import Group
from hpclat.groups.group import Numbers


def polyakov_loop(links: GroupField, axis: int) -> complex:
    """The mean of tr Π_t U(x, t) / N along an axis."""
    group, decomposition = links.group, links.layout.decomposition
    world, parts = decomposition.world, decomposition.grid[axis]
    loop = piece = ordered_product(group, tuple(np.moveaxis(links[axis, c], axis, 0) for c in range(group.components)))
    for _ in range(parts - 1):  # each rank starts the loop at its own piece, which the trace does not see
        piece = world.shift(piece, to=decomposition.neighbour(axis, -1), source=decomposition.neighbour(axis, +1))
        loop = group.compose(loop, piece)
    total = world.sum([component.sum() for component in loop])
    loops = parts * decomposition.volume // decomposition.shape[axis]
    return complex(np.trace(group.matrices(total))) / (group.colours * loops)


def ordered_product(group: Group, factors: Numbers) -> Numbers:
    """Along the first axis of the components, by multiplying neighbours until one is left."""
    while (count := len(factors[0])) > 1:
        pairs = group.compose(tuple(c[: count - 1 : 2] for c in factors), tuple(c[1::2] for c in factors))
        factors = tuple(np.concatenate([new, c[count - count % 2 :]]) for new, c in zip(pairs, factors, strict=True))
    return tuple(c[0] for c in factors)


def turn_to_real_sector(links: GroupField) -> None:
    """Multiply each axis's first slice by the centre element that takes its loop nearest the positive real axis."""
    group = links.group
    for axis in range(links.slots):
        phase = group.centre[np.argmax((group.centre * polyakov_loop(links, axis)).real)]
        if phase != 1 and links.layout.decomposition.start[axis] == 0:
            components = [links[axis, c] for c in range(group.components)]
            slices = tuple(np.moveaxis(component, axis, 0)[0] for component in components)
            element = tuple(group.from_matrices(phase * np.eye(group.colours)).tolist())
            for c, turned in enumerate(group.times(element, slices)):
                slices[c][:] = turned
                links[axis, c] = components[c]
    links.refresh_halos()
