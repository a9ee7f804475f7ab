"""What the plaquettes give away about links whose file does not say it: their boundaries, their spacings, their order.

A plaquette is P = Re tr U_P / N, and the planes are those of itertools.combinations: xy, xz, xt, yz, yt, zt.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.lattice.axes import axis_names

SIGNIFICANT = 6  # standard deviations of independent plaquettes. Those of a real field scatter up to 1.4 times as far
LOWEST = 0.1  # plaquette of any ensemble. Wilson's action gives it at β = 0.4 for SU(2), and at β = 1.6 for SU(3)
LEAST_DROP = 0.1  # of the plaquette across a boundary that is not periodic
FEWEST_ACROSS = 8  # plaquettes across a boundary that can tell
# On isotropic lattices 1 − P differs between planes by under 2 %, but by up to 15 % where an extent is 2.
ISOTROPIC_RATIO, ISOTROPIC_RATIO_IF_THIN = 1.1, 1.25
LEAST_ANISOTROPY = 0.01  # in P. Smoothed fields have a few large lumps, which make planes differ by less


class Mean(NamedTuple):
    """The mean of some plaquettes."""

    value: float
    number: int
    generators: int  # of the group

    @property
    def relative_error(self) -> float:
        """Of 1 − P. At weak coupling that is a sum of one square for each generator, and else it scatters less."""
        return math.sqrt(2 / (self.generators * self.number))

    def exceeds(self, other: Mean, difference: float, ratio: float = 1.0) -> bool:
        """Whether it is larger than the other by more than chance, than `difference`, and than `ratio` in 1 − P."""
        chance = math.exp(SIGNIFICANT * math.hypot(self.relative_error, other.relative_error))
        return self.value - other.value > difference and 1 - other.value > max(chance, ratio) * (1 - self.value)


def planes(dimensions: int) -> list[tuple[int, ...]]:
    return list(itertools.combinations(range(dimensions), 2))


class Plaquettes(NamedTuple):
    """The plaquettes of one configuration, summed by plane and by the boundaries that they cross."""

    group: Group
    shape: tuple[int, ...]
    sums: NDArray[np.float64]  # [μ, ν, crosses the boundary of μ, crosses that of ν], for μ ≠ ν

    @property
    def by_plane(self) -> NDArray[np.float64]:
        return np.array([self.sums[plane].sum() for plane in planes(len(self.shape))]) / math.prod(self.shape)

    def require_periodic(self) -> None:
        """Links that were stored under another boundary condition do not fit together across the boundary."""
        names, axes = axis_names(len(self.shape)), range(len(self.shape))
        sides = {f"the boundary in {names[mu]}": ([(mu, nu) for nu in axes if nu != mu], (1, 0)) for mu in axes}
        edges = {
            f"both boundaries in {names[mu]} and {names[nu]}": ([(mu, nu)], (1, 1)) for mu, nu in planes(len(axes))
        }
        for places, kind in (sides, "C*, shifted or open-SF"), (edges, "twisted"):
            means = {place: (self._mean(*which), self._mean(which[0], (0, 0))) for place, which in places.items()}
            faults = [
                f"{across.value:z.2f} across {place}, where the others are {within.value:.2f}"
                for place, (across, within) in means.items()
                if across.number >= FEWEST_ACROSS and within.exceeds(across, LEAST_DROP)
            ]
            if faults:
                raise InputError(
                    f"its plaquettes are {'; '.join(faults)}. It has {kind} boundaries, or else its extents are "
                    "wrong. hpclat works with periodic links only"
                )

    def _mean(self, among: Sequence[tuple[int, int]], crossing: tuple[int, int]) -> Mean:
        """Of the plaquettes in some planes that cross (1) or do not cross (0) the boundary of each of the two axes."""

        def number(plane: tuple[int, int]) -> int:
            chosen = dict(zip(plane, crossing, strict=True))
            return math.prod(
                n if axis not in chosen else 1 if chosen[axis] else n - 1 for axis, n in enumerate(self.shape)
            )

        total = sum(map(number, among))
        return Mean(sum(self.sums[plane][crossing] for plane in among) / total, total, self.group.generators)


def doubts_about(by_plane: ArrayLike, group: Group, shape: Sequence[int], beta: float | None) -> dict[str, str]:
    """What is suspect in the plaquettes [configuration, plane], by its kind. `beta` is None if it is not known."""
    rows = np.atleast_2d(by_plane)
    may_be_disordered = beta is not None and group.exact_plaquette(beta) < 2 * LOWEST  # more dimensions only raise it
    if not may_be_disordered and (remark := disorder(rows, group, shape)):
        return {"plaquette": remark}
    return {"isotropy": remark} if len(shape) > 2 and (remark := anisotropy(rows, group, shape)) else {}


def disorder(rows: NDArray[np.float64], group: Group, shape: Sequence[int]) -> str | None:
    """A remark if all planes, or one of them, are as disordered as no ensemble is."""
    lowest = int(rows.mean(axis=0).argmin())
    plane = "".join(axis_names(len(shape))[axis] for axis in planes(len(shape))[lowest])
    for values, where in (rows, ""), (rows[:, lowest], f" in the {plane} plane"):
        # Disordered plaquettes scatter by 1/N at most. A tiny lattice may have a low mean by chance.
        if values.mean() + 2 / (group.colours * math.sqrt(values.size * math.prod(shape))) < LOWEST:
            return (
                f"its plaquette{where} is {values.mean():z.3f}, which no ensemble in use has. Unless the links are "
                "meant to be random, its axes or its extents are in another order than they were read in"
            )
    return None


def anisotropy(rows: NDArray[np.float64], group: Group, shape: Sequence[int]) -> str | None:
    """A remark if one axis has another spacing than the rest."""
    d = len(shape)
    ratio = ISOTROPIC_RATIO if min(shape) > 2 else ISOTROPIC_RATIO_IF_THIN
    along = [np.array([axis in plane for plane in planes(d)]) for axis in range(d)]
    # One axis that differs shows along the others too, but less.
    axis = max(range(d), key=lambda axis: abs(rows[:, along[axis]].mean() - rows[:, ~along[axis]].mean()))
    inside, outside = (
        Mean(rows[:, chosen].mean(), rows[:, chosen].size * math.prod(shape), group.generators)
        for chosen in (along[axis], ~along[axis])
    )
    if not inside.exceeds(outside, LEAST_ANISOTROPY, ratio) and not outside.exceeds(inside, LEAST_ANISOTROPY, ratio):
        return None
    return (
        f"the lattice is anisotropic: the plaquette is {inside.value:.3f} in the planes along {axis_names(d)[axis]}, "
        f"and {outside.value:.3f} in the others. hpclat assumes one spacing, so the gauge condition, the flow, the "
        "Dirac operator and every momentum in GeV are wrong on it"
    )
