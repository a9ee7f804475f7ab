"""What a job's results file holds. docs/results-file.md describes it."""

import json
import math
import platform
from importlib import import_module

import numpy as np

from hpclat.correlators import MARK
from hpclat.simulation.plan import Plan
from hpclat.storage.results.layout import ResultsLayout, Roster, Series
from hpclat.symmetry.group import elements

PACKAGES = ("hpclat", "numpy", "numba", "llvmlite", "h5py", "mpi4py", "pyfftw")
REAL, INTEGER = Series((), float), Series((), np.int64)


def contents(plan: Plan, chain: str, roster: Roster) -> ResultsLayout:
    settings, schedule, theory = plan.settings, plan.schedule, plan.theory
    versions = {"python": platform.python_version()} | {name: import_module(name).__version__ for name in PACKAGES}
    file = ResultsLayout(constants={"symmetry": elements(theory.shape)})
    file.series = {"configuration": INTEGER, "plaquette": REAL, "polyakov": Series((), complex, may_be_new=True)}
    file.attributes["/"] = theory.attributes() | {
        "command": plan.command,
        "chain": chain,
        "settings": settings.model_dump_json(exclude={"chain"} if plan.command == "measure" else None),
        "versions": json.dumps(versions),
    }
    if plan.command == "measure":
        file.series["fingerprint"] = INTEGER
        file.series["plane-plaquettes"] = Series((math.comb(theory.dimensions, 2),), float, may_be_new=True)
    for stage in schedule.stages:
        file.series |= {f"{stage.path}/{column.name}": Series((), column.dtype) for column in stage.health}
        if attributes := stage.attributes():
            file.attributes[stage.path] = attributes

    for name, each in schedule.observables.items():
        rows = schedule.rows[name]
        constants = each.constants(theory, settings)
        file.series |= {f"{name}/{key}": Series(*row, each.every) for key, row in rows.items()}
        file.constants |= {f"{name}/{key}": constant for key, constant in constants.items()}
        file.attributes[name] = each.attributes() | {"series": json.dumps(list(rows))}
        if each.code:
            file.attributes[name]["code"] = each.code
        if not each.is_a_scripts:
            file.attributes[name][MARK] = True
    file.enrol(roster)
    return file
