"""What theory a set of configurations belongs to. Files store this record, and only files that agree on it merge."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.groups import DEFAULT_GROUP, Group, group_named

# The gauge actions, each with the weight c1 of its rectangles. Its plaquettes have the weight 1 − 8 c1.
RECTANGLES = {"wilson": 0.0, "symanzik": -1 / 12, "iwasaki": -0.331, "dbw2": -1.4067}


def checked_action(action: object) -> str:
    """A gauge action's name, from any spelling of it."""
    name = action.strip().lower() if isinstance(action, str) else ""
    if name not in RECTANGLES:
        raise InputError(f"there is no action {reprlib.repr(action)}; choose from {', '.join(RECTANGLES)}")
    return name


class Theory(NamedTuple):
    """None stands for what neither the configurations nor the user have said."""

    group: Group
    shape: tuple[int, ...]
    beta: float | None = None
    action: str | None = None
    label: str | None = None  # the run file's `ensemble`
    quenched: bool = False  # it is known to have no sea quarks, since hpclat made the configurations

    @property
    def dimensions(self) -> int:
        return len(self.shape)

    @property
    def volume(self) -> int:
        return math.prod(self.shape)

    @property
    def c1(self) -> float:
        """An action that nobody has named is taken for Wilson's."""
        return RECTANGLES[self.action or "wilson"]

    @property
    def is_thermal(self) -> bool:
        """Time is the last axis. A lattice stands for a finite temperature if that is its shortest."""
        return self.shape[-1] < min(self.shape[:-1])

    def free_gluon(self, p_hat: NDArray[np.float64]) -> NDArray[np.float64]:
        """The action's propagator in Landau gauge at p̂[point, μ]: (δ − p̂p̂/p̂²)/p̂² for Wilson's, and δ at p = 0.

        It inverts K_μν = δ_μν Σ_ρ w_μρ p̂_ρ² − w_μν p̂_μ p̂_ν transverse to p̂, where w_μν = 1 − c1 (p̂_μ² + p̂_ν²).
        """
        squares, outer, delta = p_hat**2, p_hat[:, :, None] * p_hat[:, None], np.eye(self.dimensions)
        w = 1 - self.c1 * (squares[:, :, None] + squares[:, None])
        K = delta * (w @ squares[:, :, None]) - w * outer
        p2 = squares.sum(axis=1)[:, None, None]
        return np.linalg.inv(np.where(p2, K + outer, delta)) - outer / np.where(p2, p2, 1) ** 2

    def origin(self) -> dict[str, Any]:
        """The attributes for what a configuration file has no other place for."""
        known = {"action": self.action, "ensemble": self.label}
        return {name: value for name, value in known.items() if value is not None} | {"quenched": self.quenched}

    def attributes(self) -> dict[str, Any]:
        """Those at the root of a results file."""
        beta = math.nan if self.beta is None else self.beta
        return {"group": self.group.name, "shape": self.shape, "beta": beta} | self.origin()

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any]) -> Theory:
        """Files without `quenched` name an action only if hpclat made their configurations."""
        beta, action = attributes.get("beta"), str(attributes.get("action")).lower()
        return cls(
            group_named(attributes.get("group", DEFAULT_GROUP.name)),
            tuple(map(int, attributes["shape"])),
            None if beta is None or math.isnan(beta) else float(beta),
            action if action in RECTANGLES else None,
            str(attributes["ensemble"]) if "ensemble" in attributes else None,
            bool(attributes.get("quenched", action == "wilson")),
        )
