"""The gluon's curves from a results file of a hypercube, with h5py and numpy alone."""

import h5py
import numpy as np


def assert_is_the_gluon_in(path, x, values, *, fm, mu, power=0):
    """A curve in GeV is the file's Z, or with power −2 its D, at every momentum of the cylinder and not only at μ."""
    with h5py.File(path) as file:
        extent, n, tensor = file.attrs["shape"][0], file["gluon/momenta"][()], file["gluon/tensor"][()]
    n = np.sort(np.abs(n), axis=1)
    kept = np.unique(n, axis=0, return_index=True)[1]
    kept = kept[4 * (n[kept] ** 2).sum(axis=1) - n[kept].sum(axis=1) ** 2 <= 4]
    p = np.linalg.norm(2 * np.sin(np.pi * n[kept] / extent), axis=1) * 0.1973269804 / fm
    D = np.einsum("cpmm->p", tensor[:, kept]).real / np.where(p > 0, 3, 4)
    order = np.argsort(p)[0 if power or p.min() else 1 :]
    p, D, x, values = p[order], D[order], np.asarray(x), np.asarray(values)
    assert len(x) > 3 and x.max() > 1.5 * x[x > 0].min()
    np.testing.assert_allclose(x, p[: len(x)], rtol=1e-3)
    factors = values / (D * p ** (2 + power))[: len(x)]
    np.testing.assert_allclose(factors, factors[0], rtol=1e-3)
    # Interpolations differ by this much on a few noisy points.
    np.testing.assert_allclose(factors[0] * np.interp(mu, p, D * p**2), 1, rtol=0.05)
