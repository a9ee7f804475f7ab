"""The hypercubic group, momenta and tensor bases; docs/bases.md is the manual.

The simulation needs only the group, so each name is imported on first use.
"""

from importlib import import_module
from typing import Any

_MODULES = {
    "Basis": "basis",
    "Decomposition": "decomposition",
    "Gammas": "dirac",
    "Legs": "legs",
    "Undefined": "decomposition",
    "bilinear": "legs",
    "complete_basis": "complete",
    "continuum_is_complete": "special",
    "elements": "group",
    "invariant": "momenta",
    "named_basis": "paper",
    "orbit": "group",
    "special_momenta": "special",
    "stabiliser": "group",
    "transform": "group",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
