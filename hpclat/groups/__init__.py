"""The gauge groups, one to a file. They load without numba."""

import re

from hpclat.errors import InputError
from hpclat.groups.group import Group
from hpclat.groups.su2 import SU2
from hpclat.groups.su3 import SU3

__all__ = ["DEFAULT_GROUP", "GROUPS", "Group", "group_named"]

GROUPS: dict[str, Group] = {group.name: group for group in (SU2, SU3)}
DEFAULT_GROUP: Group = SU2  # of run files and native files that name none


def group_named(name: str) -> Group:
    """By any spelling such as "SU(3)", "su3" or "SU_3"."""
    spelt = re.sub(r"^SU[\s_(-]*([0-9]+)[\s)]*$", r"SU(\1)", name.strip().upper())
    if spelt not in GROUPS:
        raise InputError(f"hpclat has the groups {' and '.join(GROUPS)}, not {name}")
    return GROUPS[spelt]
