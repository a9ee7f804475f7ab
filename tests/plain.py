"""The definitions in plain numpy, with 2×2 matrices and on the whole lattice. They share no code with hpclat."""

import numpy as np

SIGMA = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
EPSILON = np.cross(np.eye(3)[:, None], np.eye(3))


def matrices(u):
    return u[..., 0, None, None] * np.eye(2) + 1j * np.einsum("...a,aij->...ij", u[..., 1:], SIGMA)


def quaternions(m):
    return np.einsum("...ij,aji->...a", m, [np.eye(2), *(-1j * SIGMA)]).real / 2


def dagger(m):
    return m.conj().swapaxes(-1, -2)


def ahead(field, mu, steps=1):
    return np.roll(field, -steps, axis=mu)


def by_direction(links):
    return list(np.moveaxis(matrices(links), -3, 0))


def random_elements(rng, shape, spread=None):
    """From the Haar measure, or around the identity."""
    u = rng.normal(size=(*shape, 4))
    u = u if spread is None else [1, 0, 0, 0] + spread * u
    return u / np.linalg.norm(u, axis=-1, keepdims=True)


def random_links(shape, seed=0, spread=None):
    return random_elements(np.random.default_rng(seed), (*shape, len(shape)), spread)


def staples(u, mu):
    total = 0
    for nu in set(range(len(u))) - {mu}:
        total = total + u[nu] @ ahead(u[mu], nu) @ dagger(ahead(u[nu], mu))
        total = total + ahead(dagger(u[nu]) @ u[mu] @ ahead(u[nu], mu), nu, -1)
    return total


def plaquette(links):
    u = by_direction(links)
    return np.mean([quaternions(u[mu] @ dagger(staples(u, mu)))[..., 0] for mu in range(len(u))]) / (2 * len(u) - 2)


def overrelaxed(links):
    u, parity = by_direction(links), np.indices(links.shape[:-2]).sum(axis=0) % 2
    for mu in range(len(u)):
        for chosen in parity == 0, parity == 1:
            s = staples(u, mu)
            u[mu][chosen] = (s @ dagger(u[mu]) @ s / np.linalg.det(s)[..., None, None])[chosen]
    return quaternions(np.stack(u, axis=-3))


def gauge_transformed(links, g):
    g = matrices(g)
    return quaternions(np.stack([g @ u @ dagger(ahead(g, mu)) for mu, u in enumerate(by_direction(links))], axis=-3))


def theta(links):
    a = np.moveaxis(links[..., 1:], -2, 0)
    return (sum(a[mu] - ahead(a[mu], mu, -1) for mu in range(len(a))) ** 2).sum(axis=-1).mean()


def rotated(links, matrix):
    """The configuration U' with U'(g x → g y) = U(x → y), for a signed permutation g."""
    shape = np.array(links.shape[:-2])
    x = np.indices(shape).reshape(len(shape), -1).T
    result = np.empty_like(links)
    for mu, step in enumerate(matrix.T):
        nu, values = np.abs(step).argmax(), links[(*x.T, mu)]
        start = x @ matrix.T + (step if step[nu] < 0 else 0)
        result[(*(start % shape).T, nu)] = values * ([1, -1, -1, -1] if step[nu] < 0 else 1)
    return result


def faddeev_popov(links, omega):
    """M ω, for ω[*site, ..., colour]."""
    total = 0
    for mu in range(links.shape[-2]):
        u = links[..., mu, :].reshape(*links.shape[:-2], *[1] * (omega.ndim - links.ndim + 1), 4)
        u_behind, forward, backward = ahead(u, mu, -1), ahead(omega, mu), ahead(omega, mu, -1)
        total = total + u[..., :1] * (omega - forward) + u_behind[..., :1] * (omega - backward)
        total = total + np.cross(u[..., 1:], forward) - np.cross(u_behind[..., 1:], backward)
    return total


def wave(shape, n):
    return np.exp(2j * np.pi * np.tensordot(np.divide(n, shape), np.indices(shape), 1))


def gluon_field(links, n, half_link_phase=True):
    """Ã[a, μ]"""
    shape = links.shape[:-2]
    phase = np.exp(1j * np.pi * np.divide(n, shape)) if half_link_phase else 1
    return np.tensordot(wave(shape, n), links[..., 1:], len(shape)).T * phase


def gluon(links, n, half_link_phase=True):
    at_p, at_minus_p = (gluon_field(links, sign * np.array(n), half_link_phase) for sign in (1, -1))
    return at_p.T @ at_minus_p / (3 * np.prod(links.shape[:-2]))


def dense_ghost_matrix(links):
    """The function (p, q) → M⁻¹^{ab}(p, q), by a dense pseudo-inverse."""
    shape = links.shape[:-2]
    volume = np.prod(shape)
    basis = np.moveaxis(np.eye(3 * volume).reshape(-1, *shape, 3), 0, -2)
    matrix = np.moveaxis(faddeev_popov(links, basis), -2, -1).reshape(3 * volume, -1)
    inverse = np.linalg.pinv(matrix, rcond=1e-9, hermitian=True).reshape(volume, 3, volume, 3)
    return lambda p, q: np.einsum("x,xayb,y->ab", wave(shape, p).ravel(), inverse, wave(shape, q).ravel())
