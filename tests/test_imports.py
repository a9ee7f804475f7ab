"""The architecture, read from the source: which way imports run, and what a module may know of another."""

import ast
from collections import namedtuple
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from hpclat.correlators import BUILT_IN

ROOT = Path(__file__).parents[1]
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_bytes())
    for path in (ROOT / "hpclat").rglob("*.py")
}
# From the ground up. A room imports only from the floors below its own.
FLOORS = [
    "errors printing",
    "simd statistics",
    "groups lattice",
    "symmetry theory",
    "settings",
    "gauge storage",
    "modes",
    "quarks",
    "stages",
    "correlators",
    "simulation analysis.lines analysis.forms",
    "api arrays analysis.ensemble",
    "hpclat analysis.own_data analysis.several analysis.overview",
    "analysis.report",
    "analysis",
    "cli",
    "__main__",
]
FLOOR = {room: number for number, rooms in enumerate(FLOORS) for room in rooms.split()}
STRANGERS = {
    "symmetry": {"simd", "statistics", "groups"},
    "analysis.lines": {"storage", "simulation"},
    "analysis.ensemble": {"simulation"},
    "analysis.report": {"simulation"},
}


def room(module):
    parts = module.split(".")[1:] or ["hpclat"]
    return ".".join(parts[:2]) if parts[0] == "analysis" else parts[0]


def imports(node, when="load"):
    """Each module that is imported, and when: at "load", "later" in a function, or only for "types"."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import):
            yield from ((each.name, when) for each in child.names)
        elif isinstance(child, ast.ImportFrom):
            assert not child.level, "imports are absolute"
            names = [f"{child.module}.{each.name}" for each in child.names if each.name != "__version__"]
            yield from ((name if name in TREES else child.module, when) for name in names)
        elif isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING":
            yield from imports(child, "types")
        else:
            yield from imports(child, "later" if isinstance(child, ast.FunctionDef) and when == "load" else when)


IMPORTS = {module: set(imports(tree)) for module, tree in TREES.items()}
OWN = {module: {name for name, _ in found if name in TREES} for module, found in IMPORTS.items()}


def loaded_with(module):
    """All that importing a module brings, the packages around each included."""
    found, left = set(), [module]
    while left:
        if (name := left.pop()) not in found:
            found.add(name)
            left += [other for other, when in IMPORTS.get(name, ()) if when == "load"] + [name.rpartition(".")[0]]
    return found


def test_imports_run_downwards():
    assert {room(module) for module in TREES} <= FLOOR.keys(), "give a new room its floor"
    upwards = [
        f"{module} imports {name}"
        for module, names in OWN.items()
        for name in names
        if room(name) != room(module)
        and (FLOOR[room(name)] >= FLOOR[room(module)] or room(name) in STRANGERS.get(room(module), ()))
    ]
    assert not upwards


def test_there_is_no_circle_even_through_imports_within_functions():
    run = {module: {name for name, when in found if when != "types"} for module, found in IMPORTS.items()}
    run["hpclat.simd.constant"].discard(
        "hpclat.simd.formula"
    )  # numba calls back for a constant's type, once it is loaded
    TopologicalSorter(run).prepare()  # raises an error that names the circle


@pytest.mark.parametrize("name", ["hpclat", "theory", "stages", "correlators", "symmetry", "statistics", "analysis"])
def test_what_loads_without_numba_and_mpi(name):
    modules = [module for module in TREES if name in (room(module), room(module).partition(".")[0])]
    assert modules
    for module in modules:
        assert not {"numba", "mpi4py"} & loaded_with(module), module


def test_a_run_loads_nothing_that_only_the_analysis_needs():
    for module in (module for module in TREES if room(module) in ("simulation", "stages")):
        assert not {"pyerrors", "matplotlib", "pandas", "sympy"} & loaded_with(module), module


def test_the_analysis_imports_no_observable_s_own_file():
    """Only the reader of other codes' arrays must know what each correlator takes."""
    own_files = {kind.__module__ for kind in BUILT_IN.values()}
    for module in (module for module in TREES if room(module).startswith("analysis") and "own_data" not in module):
        assert not own_files & OWN[module], module


def private_names(tree):
    """Those that a module defines, and those that it takes from some object or module."""
    defined, taken = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
        elif isinstance(node, ast.alias):
            taken.add(node.name)
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls", "super()"):
            taken.add(node.attr)
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            defined.add(node.attr)
    return [{name for name in names if name.startswith("_") and not name.endswith("_")} for names in (defined, taken)]


def test_no_module_reaches_for_the_private_members_of_another():
    found = {module: private_names(tree) for module, tree in TREES.items()}
    ours = set().union(*(defined for defined, _ in found.values())) - set(dir(namedtuple("Any", [])))
    assert not {module: names for module, (defined, taken) in found.items() if (names := (taken - defined) & ours)}
