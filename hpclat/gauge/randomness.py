"""What random numbers are drawn for. A site draws the same ones on the same occasion, whichever rank holds it."""

from typing import Any

from hpclat.groups import Group
from hpclat.groups.group import Numbers
from hpclat.lattice.sites import Indices, Sites, cells, global_site, put
from hpclat.simd.cache import kernel
from hpclat.simd.formula import formula
from hpclat.simd.philox import Words, philox

Key = tuple[int, int]  # two 32-bit words
Occasion = tuple[int, int, int]  # a purpose, a time below 2³² and a slot below 2¹⁶

HEAT_BATH, HOT_START, GRIBOV_COPY, NUDGE = range(4)  # the purposes


@formula
def draw(key: Any, first_site: Any, occasion: Any, attempt: Any) -> Words:
    """Four words for each of the sites first_site, first_site + 2, …; attempt < 2⁸."""
    site, (purpose, time, slot) = first_site + (first_site.lane_numbers() << 1), occasion
    return philox(key, (site, site >> 32, time, purpose << 24 | slot << 8 | attempt))


@formula
def haar(group: Group, key: Any, first_site: Any, occasion: Any) -> Numbers:
    return group.haar(lambda attempt: draw(key, first_site, occasion, attempt))


@kernel
def fill_from_haar(group: Group, field: Sites, strips: Indices, slot: int, key: Key, occasion: Occasion) -> None:
    for strip in strips:
        for cell in cells(field, strip):
            x = strip, cell
            put(field, slot, x, haar(group, key, global_site(field, x), occasion))
