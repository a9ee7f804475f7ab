"""Results files of SU(3) ensembles whose continuum limit is known."""

import numpy as np
from analysis.synthetic import correlator, fluctuations, hatted, tree_level, write

HBAR_C = 0.1973269804  # GeV fm
MU = 2.0  # GeV
BOX = 1.6  # fm
GLUON, GHOST = 0.02, -0.005  # the sizes of their artefacts


def gluon(p):
    """Of the refined Gribov-Zwanziger form."""
    return p**2 * (p**2 + 2.5) / (p**4 + 0.55 * p**2 + 0.29)


def ghost(p):
    return 1 + 1.2 / (1 + p**2 / 0.4) ** 0.6


def limit(symbol, p):
    Z, J = gluon(p) / gluon(MU), ghost(p) / ghost(MU)
    return {"Z": Z, "D": Z / p**2, "J": J, "alpha_T": gluon(p) * ghost(p) ** 2 / (4 * np.pi)}[symbol]


def artefact(size, extent, p, box=BOX, order=2):
    """The factor by which a lattice is off. It is 1 at μ, so renormalising leaves it linear in a^order."""
    return 1 + size * (box / extent / HBAR_C) ** order * (p**2 - MU**2)


def near_diagonal(extent):
    return np.array([[m + (axis < longer) for axis in range(4)] for m in range(extent // 2) for longer in range(1, 5)])


def write_ensemble(path, extent, rng, *, box=BOX, order=2, numbers=None, decay=0.0, noise=0.03, n=None, **more):
    shape, a = (extent,) * 4, box / extent / HBAR_C
    numbers = 100 * np.arange(1, 101) if numbers is None else numbers
    n = near_diagonal(extent) if n is None else n
    p_hat = np.linalg.norm(hatted(n, shape), axis=1)
    p = p_hat / a
    Z, J = (
        function(p) * artefact(c, extent, p, box, order) * (1 + noise * fluctuations(rng, numbers, len(n), decay))
        for function, c in ((gluon, GLUON), (ghost, GHOST))
    )
    return write(
        path,
        shape,
        len(numbers),
        beta=np.nan,
        seed=int(rng.integers(2**31)),
        numbers=numbers,
        attributes={"group": "SU(3)", **more.pop("attributes", {})},
        gluon=correlator(momenta=n, tensor=Z[..., None, None] * tree_level(n, shape) / 4),
        ghost=correlator(momenta=n, value=J / p_hat**2),
        **more,
    )
