"""What a job's results file holds. docs/results-file.md describes it."""

import json
import math
import platform
from importlib import import_module

import numpy as np
from numpy.typing import NDArray

from hpclat.gauge.landau.overrelaxation import default_omega
from hpclat.groups import DEFAULT_GROUP
from hpclat.settings import Settings
from hpclat.simulation.measurement import Schedule
from hpclat.storage.results.writing import Contents, Series
from hpclat.symmetry.group import elements

PACKAGES = ("hpclat", "numpy", "numba", "llvmlite", "h5py", "mpi4py", "pyfftw")
REAL, INTEGER = Series(np.zeros(())), Series(np.zeros((), np.int64))


def contents(command: str, settings: Settings, schedule: Schedule, chain: str, numbers: NDArray[np.int64]) -> Contents:
    """`numbers` are those of the configurations, in order."""
    shape, beta = schedule.shape, settings.lattice.beta
    versions = {"python": platform.python_version()} | {name: import_module(name).__version__ for name in PACKAGES}
    file = Contents(series={"configuration": INTEGER, "plaquette": REAL}, constants={"symmetry": elements(shape)})
    file.attributes["/"] = {
        "group": "SU(2)",
        "shape": shape,
        "beta": math.nan if beta is None else beta,
        "command": command,
        "chain": chain,
        "settings": settings.model_dump_json(),
        "versions": json.dumps(versions),
    }
    if command == "measure":
        file.series["fingerprint"] = INTEGER
    if fixing := settings.gauge_fixing:
        file.series |= {f"gauge_fixing/{name}": REAL for name in ("functional", "theta", "e6")}
        file.series["gauge_fixing/steps"] = INTEGER
        file.attributes["gauge_fixing"] = {
            "method": fixing.method,
            "omega": fixing.omega or default_omega(DEFAULT_GROUP, shape),
        }
    if settings.ghost or settings.vertex:
        file.series |= {"solver/solves": INTEGER, "solver/steps": INTEGER, "solver/residual": REAL}

    for name, correlator in schedule.correlators.items():
        section, points = correlator.section, correlator.points
        file.series |= {f"{name}/{key}": Series(blank, section.every) for key, blank in correlator.blank().items()}
        file.constants |= {f"{name}/{leg}": points.momenta[:, i] for i, leg in enumerate(correlator.legs)}
        file.constants[f"{name}/entry"] = points.entry
        file.constants[f"{name}/configuration"] = numbers[section.every - 1 :: section.every]
        file.attributes[name] = section.model_dump(exclude={"momenta", "pairs"})
        file.attributes[name]["entries"] = json.dumps(points.labels)
    return file
