"""Between whole arrays, as users hold them, and hpclat's distributed fields; and the reference data."""

import json
from pathlib import Path

import numpy as np
import plain
import pytest
from run_files import load

from hpclat.gauge.landau import GaugeFixer
from hpclat.gauge.links import GroupField, from_block
from hpclat.groups import GROUPS, group_named
from hpclat.lattice.decomposition import Decomposition, grids
from hpclat.lattice.field import Field
from hpclat.lattice.layout import Layout
from hpclat.lattice.world import World
from hpclat.settings import GaugeFixing
from hpclat.settings.run_file import theory_of
from hpclat.simulation.files import load_links
from hpclat.simulation.measurement import Measurement
from hpclat.simulation.progress import Stopwatch
from hpclat.simulation.schedule import Schedule
from hpclat.storage.configurations import inspect

REFERENCE = Path(__file__).parent / "reference"
# By names such as "6x8" for SU(2), and "su3/6x8".
VALUES = {
    folder + name: values
    for folder in ("", "su3/")
    for name, values in json.loads((REFERENCE / folder / "values.json").read_text()).items()
}
KEY = (12345, 67890)
each_group = pytest.mark.parametrize("group", GROUPS.values(), ids=["su2", "su3"])


def reference(kind, name):
    return np.load(REFERENCE / Path(name).with_name(f"{kind}_{Path(name).name}.npy"))


def as_complex(pairs):
    return np.array(pairs) @ [1, 1j]


def every_decomposition(world, shape):
    return [Decomposition(world, shape, grid) for grid in grids(tuple(shape), world.size)]


def one_decomposition(world, name):
    """Iterations are slow on more ranks than cores, so the reference fields share out the grids."""
    every = every_decomposition(world, VALUES[name]["shape"])
    return every[list(VALUES).index(name) % len(every)]


def spread_out(decomposition, links):
    group = group_named(f"SU({plain.colours(links)})")
    return from_block(decomposition, group, group.from_array(links[decomposition.slices]))


def spread_out_numbers(decomposition, whole):
    field = Field(Layout(decomposition), *whole.shape[-2:])
    field.fill(whole[decomposition.slices])
    return field


def alone(links):
    return spread_out(Decomposition(World(), plain.lattice(links)), links)


def collected(field):
    decomposition = field.layout.decomposition
    whole = np.zeros((*decomposition.shape, field.slots, field.components))
    whole[decomposition.slices] = field.to_block()
    whole = decomposition.world.sum(whole)
    return field.group.as_array(whole) if isinstance(field, GroupField) else whole


def loaded(path, world=None):
    """This rank's block of a file, as hpclat reads it with every check."""
    world = world or World()
    header = inspect(world, path)
    return load_links(header, Decomposition(world, header.shape)).to_block()


def fixed(field, **options):
    fixer = GaugeFixer(field, GaugeFixing(**options), KEY)
    return fixer.fix(1), collected(fixer.fixed)


def measurement(field, correlators=(), **sections):
    table = {"output": "unused.h5", "solver": {"tolerance": 1e-13}} | sections
    settings = load(table, correlators=correlators).for_measure(
        field.layout.decomposition.shape, None, field.group.name
    )
    schedule = Schedule(field.layout.world, settings, theory_of(settings))
    return Measurement(field, schedule, KEY, Stopwatch(0.0))


def measured(field, **sections):
    """The rows that a run with these sections would store."""
    return field.layout.world.broadcast(measurement(field, **sections).take(1, 1))


def assert_close(found, expected, tolerance=1e-10, scale=None):
    """Relative to the largest entry."""
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * (scale or np.abs(expected).max()))
