"""The definitions in plain numpy, with matrices and on the whole lattice. They share no code with hpclat.

Links are as users hold them: quaternions for SU(2), and complex matrices for SU(3).
"""

import functools
import itertools

import numpy as np
from scipy.linalg import expm

SIGMA = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def lambdas(colours):
    """Gell-Mann's construction, which gives Pauli's matrices for two colours."""
    found = []
    for k in range(1, colours):
        for j in range(k):
            unit = np.outer(np.eye(colours)[j], np.eye(colours)[k])
            found += [unit + unit.T, 1j * (unit.T - unit)]
        found.append(np.diag([1] * k + [-k] + [0] * (colours - k - 1)) * np.sqrt(2 / (k * (k + 1))))
    return np.array(found)


def structure_constants(colours):
    """From [λ^a, λ^b] = 2i f^abc λ^c."""
    each = lambdas(colours)
    commutators = each[:, None] @ each - each @ each[:, None]
    return (np.einsum("abij,cji->abc", commutators, each) / 4j).real


def matrices(u):
    if np.iscomplexobj(u):
        return u
    return u[..., 0, None, None] * np.eye(2) + 1j * np.einsum("...a,aij->...ij", u[..., 1:], SIGMA)


def quaternions(m):
    return np.einsum("...ij,aji->...a", m, [np.eye(2), *(-1j * SIGMA)]).real / 2


def as_links(m):
    return quaternions(m) if m.shape[-1] == 2 else m


def lattice(links):
    return links.shape[: -3 if np.iscomplexobj(links) else -2]


def colours(links):
    return 3 if np.iscomplexobj(links) else 2


def dagger(m):
    return m.conj().swapaxes(-1, -2)


def trace(m):
    return np.trace(m, axis1=-2, axis2=-1) / m.shape[-1]


def ahead(field, mu, steps=1):
    return np.roll(field, -steps, axis=mu)


def by_direction(links):
    return list(np.moveaxis(matrices(links).copy(), -3, 0))


def exponential(omega):
    """exp(i ω·λ)"""
    return as_links(expm(1j * np.tensordot(omega, lambdas(round(np.sqrt(omega.shape[-1] + 1))), 1)))


def random_elements(rng, shape, spread=None, colours=2):
    """From the Haar measure, or around the identity."""
    if colours == 2:
        u = rng.normal(size=(*shape, 4))
        u = u if spread is None else [1, 0, 0, 0] + spread * u
        return u / np.linalg.norm(u, axis=-1, keepdims=True)
    m = rng.normal(size=(*shape, colours, colours, 2)) @ [1, 1j]
    q, r = np.linalg.qr(m if spread is None else np.eye(colours) + spread * m / 2)
    q = q * np.sign(np.diagonal(r, axis1=-2, axis2=-1))[..., None, :]
    q[..., -1] /= np.linalg.det(q)[..., None]
    return q


def random_links(shape, seed=0, spread=None, colours=2):
    return random_elements(np.random.default_rng(seed), (*shape, len(shape)), spread, colours)


def distance_from_group(links):
    m = matrices(links)
    return max(np.abs(m @ dagger(m) - np.eye(m.shape[-1])).max(), np.abs(np.linalg.det(m) - 1).max())


def staples(u, mu):
    total = 0
    for nu in set(range(len(u))) - {mu}:
        total = total + u[nu] @ ahead(u[mu], nu) @ dagger(ahead(u[nu], mu))
        total = total + ahead(dagger(u[nu]) @ u[mu] @ ahead(u[nu], mu), nu, -1)
    return total


def plaquette(links):
    u = by_direction(links)
    return np.mean([trace(u[mu] @ dagger(staples(u, mu))).real for mu in range(len(u))]) / (2 * len(u) - 2)


def polyakov(links, mu):
    return trace(functools.reduce(np.matmul, np.moveaxis(by_direction(links)[mu], mu, 0))).mean()


def overrelaxed(links):
    """One sweep. SU(2) takes all sites at once, and SU(3) the rows of each colour in turn."""
    u, x = by_direction(links), np.indices(lattice(links))
    colour = np.ravel_multi_index(x[:-1] % 2, (2,) * (len(x) - 1)) * (colours(links) == 3)
    for rows, mu, parity in itertools.product(np.unique(colour), range(len(u)), (0, 1)):
        chosen = (colour == rows) & (x.sum(axis=0) % 2 == parity)
        link, s = u[mu][chosen], staples(u, mu)[chosen]
        for pair in [[0, 1]] if colours(links) == 2 else [[0, 1], [1, 2], [2, 0]]:
            w = matrices(quaternions(s[:, pair] @ dagger(link[:, pair])))
            link[:, pair] = w @ w @ link[:, pair] / np.linalg.det(w)[:, None, None]
        u[mu][chosen] = link
    return as_links(np.stack(u, axis=-3))


def gauge_transformed(links, g):
    g = matrices(g)
    return as_links(np.stack([g @ u @ dagger(ahead(g, mu)) for mu, u in enumerate(by_direction(links))], axis=-3))


def functional(links):
    return trace(matrices(links)).real.mean()


def gauge_field(links):
    """A[*site, μ, a]"""
    return np.einsum("...ij,aji->...a", matrices(links), lambdas(colours(links))).imag / 2


def theta(links):
    a = np.moveaxis(gauge_field(links), -2, 0)
    return (sum(a[mu] - ahead(a[mu], mu, -1) for mu in range(len(a))) ** 2).sum(axis=-1).mean()


def rotated(links, matrix):
    """The configuration U' with U'(g x → g y) = U(x → y), for a signed permutation g."""
    shape, u = np.array(lattice(links)), matrices(links)
    x = np.indices(shape).reshape(len(shape), -1).T
    result = np.empty_like(u)
    for mu, step in enumerate(matrix.T):
        nu, values = np.abs(step).argmax(), u[(*x.T, mu)]
        start = x @ matrix.T + (step if step[nu] < 0 else 0)
        result[(*(start % shape).T, nu)] = dagger(values) if step[nu] < 0 else values
    return as_links(result)


def faddeev_popov(links, omega):
    """M ω, for ω[*site, source, colour]."""
    each, f, total = lambdas(colours(links)), structure_constants(colours(links)), 0
    anticommutators = each[:, None] @ each + each @ each[:, None]
    for mu, u in enumerate(by_direction(links)):
        s = np.einsum("abij,...ji->...ab", anticommutators, u).real / 4
        a = np.einsum("abc,...b->...ca", f, gauge_field(links)[..., mu, :])
        forward, backward = ahead(omega, mu), ahead(omega, mu, -1)
        total = total + (omega - forward) @ s + (omega - backward) @ ahead(s, mu, -1)
        total = total + forward @ a - backward @ ahead(a, mu, -1)
    return total


def wave(shape, n):
    return np.exp(2j * np.pi * np.tensordot(np.divide(n, shape), np.indices(shape), 1))


def gluon_field(links, n, half_link_phase=True):
    """Ã[a, μ]"""
    shape = lattice(links)
    phase = np.exp(1j * np.pi * np.divide(n, shape)) if half_link_phase else 1
    return np.tensordot(wave(shape, n), gauge_field(links), len(shape)).T * phase


def gluon(links, n, half_link_phase=True):
    at_p, at_minus_p = (gluon_field(links, sign * np.array(n), half_link_phase) for sign in (1, -1))
    return at_p.T @ at_minus_p / (len(at_p) * np.prod(lattice(links)))


def dense_faddeev_popov(links):
    shape, n = lattice(links), colours(links) ** 2 - 1
    basis = np.moveaxis(np.eye(n * np.prod(shape)).reshape(-1, *shape, n), 0, -2)
    return np.moveaxis(faddeev_popov(links, basis), -2, -1).reshape(n * np.prod(shape), -1)


def dense_ghost_matrix(links):
    """The function (p, q) → M⁻¹^{ab}(p, q), by a dense pseudo-inverse."""
    shape, n = lattice(links), colours(links) ** 2 - 1
    volume = np.prod(shape)
    inverse = np.linalg.pinv(dense_faddeev_popov(links), rcond=1e-9, hermitian=True).reshape(volume, n, volume, n)
    return lambda p, q: np.einsum(
        "x,xayb,y->ab", wave(shape, p).ravel(), inverse, wave(shape, q).ravel(), optimize=True
    )
