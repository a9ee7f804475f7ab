"""What an observable may ask of the quark solves."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Momenta = NDArray[np.float64]  # n[point, axis], with p = 2πn/N. They need not be whole, and are never folded
Site = tuple[int, ...]


class PointSources(NamedTuple):
    """Observables share the solves of equal positions, and of the first random ones."""

    sources: int = 1
    position: Site | None = None  # random if None


class QuarkRequest(NamedTuple):
    """One kind of sum over the propagator S, at the momenta p and q of its two legs.

    "trace" is tr S(p, −p), and needs no q. From point sources it is known at every momentum, and needs no p either.
    "generators" is tr ½λ^a S(p, q), with p + q whole. "bilinears" is N V G_Γ(p, q), from plane sources alone.
    "pion" is C(t), from point sources alone.
    """

    kind: Literal["trace", "generators", "bilinears", "pion"]
    p: Momenta | None = None
    q: Momenta | None = None
    source: PointSources | None = None  # plane sources if None
