"""The correlators that are known by name: those that hpclat measures, and some that it only has bases for."""

from hpclat.errors import InputError
from hpclat.symmetry.legs import Legs, bilinear

SYNONYMS = {"vertex": "ghost-gluon", "bilinears": "bilinear"}  # the names of their sections in a run file
LEGS = {
    "gluon": Legs(["gluon"] * 2, {(1, 0): 1}),
    "ghost": Legs(["ghost"] * 2, {(1, 0): 1}),
    "ghost-gluon": Legs(["ghost", "ghost", "gluon"], {(1, 0, 2): -1}),
    "three-gluon": Legs(["gluon"] * 3, {(1, 0, 2): -1, (1, 2, 0): 1}),
    "four-gluon": Legs(["gluon"] * 4, {(1, 0, 2, 3): -1, (2, 3, 0, 1): 1}, jacobi=True),
    "quark": Legs(["quark"] * 2, {(1, 0): 1}),
    "quark-gluon": Legs(["quark", "quark", "gluon"], {(1, 0, 2): -1}),
    "bilinear": bilinear(),
}


def standard_name(name: str) -> str:
    """One spelling for all of a correlator's: `vertex` and `ghost_gluon` both give `ghost-gluon`."""
    spelled = name.strip().lower().replace("_", "-")
    return SYNONYMS.get(spelled, spelled)


def legs_of(correlator: str | Legs) -> Legs:
    if isinstance(correlator, Legs):
        return correlator
    if not isinstance(correlator, str) or standard_name(correlator) not in LEGS:
        raise InputError(f"there is no correlator {correlator!r}; choose from {', '.join(LEGS)}")
    return LEGS[standard_name(correlator)]


def name_of(correlator: str | Legs) -> str:
    """The standard name, or for legs that have none their kinds, as in `(ghost, ghost, gluon, gluon)`."""
    if not isinstance(correlator, Legs):
        return standard_name(str(correlator))
    if name := next((name for name, legs in LEGS.items() if legs == correlator), None):
        return name
    if correlator.insertion and correlator == bilinear(correlator.kinds[-1]):
        return f"{correlator.kinds[-1]} bilinear"
    return f"({', '.join(correlator.kinds)})"
