"""Between whole arrays and hpclat's distributed fields, and the reference data."""

import json
from pathlib import Path

import numpy as np

from hpclat.gauge.landau import GaugeFixer
from hpclat.lattice.decomposition import Decomposition, grids
from hpclat.lattice.field import Field
from hpclat.lattice.layout import Layout
from hpclat.lattice.world import World
from hpclat.settings import GaugeFixing, load
from hpclat.simulation.files import load_links
from hpclat.simulation.measurement import Measurement, Schedule
from hpclat.simulation.progress import Stopwatch
from hpclat.storage.configurations import inspect

REFERENCE = Path(__file__).parent / "reference"
VALUES = json.loads((REFERENCE / "values.json").read_text())
KEY = (12345, 67890)


def reference(kind, name):
    return np.load(REFERENCE / f"{kind}_{name}.npy")


def as_complex(pairs):
    return np.array(pairs) @ [1, 1j]


def every_decomposition(world, shape):
    return [Decomposition(world, shape, grid) for grid in grids(tuple(shape), world.size)]


def spread_out(decomposition, whole):
    return Field.from_block(Layout(decomposition), whole[decomposition.slices])


def alone(whole):
    return spread_out(Decomposition(World(), whole.shape[:-2]), whole)


def collected(field):
    decomposition = field.layout.decomposition
    whole = np.zeros((*decomposition.shape, field.slots, field.components))
    whole[decomposition.slices] = field.to_block()
    return decomposition.world.sum(whole)


def loaded(path, world=None):
    """This rank's block of a file, as hpclat reads it with every check."""
    world = world or World()
    header = inspect(world, path)
    return load_links(header, Decomposition(world, header.shape)).to_block()


def fixed(field, **options):
    fixer = GaugeFixer(field, GaugeFixing(**options), KEY)
    return fixer.fix(1), collected(fixer.fixed)


def measured(field, **sections):
    """The rows that a run with these sections would store."""
    shape = field.layout.decomposition.shape
    settings = load({"output": "unused.h5", "solver": {"tolerance": 1e-13}} | sections).for_measure(shape, None)
    return Measurement(field, settings, Schedule(settings, shape), KEY, Stopwatch(0.0)).take(1, 1)


def assert_close(found, expected, tolerance=1e-10, scale=None):
    """Relative to the largest entry."""
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * (scale or np.abs(expected).max()))
