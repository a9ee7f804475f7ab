"""Free Wilson-clover quarks as plain 4×4 matrices, in a representation that the package does not use."""

from functools import reduce
from itertools import combinations

import numpy as np

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
GAMMA = np.array([*(np.kron(PAULI[1], sigma) for sigma in PAULI), np.kron(PAULI[2], np.eye(2))])
ONE = np.eye(4)
AXES = [axes for rank in range(5) for axes in combinations(range(4), rank)]
PRODUCTS = np.array([reduce(np.matmul, GAMMA[list(axes)], ONE) for axes in AXES])
RANKS = np.array([len(axes) for axes in AXES])


def components(matrices):
    """¼ Tr Γ† S, as the last axis."""
    return np.einsum("aij,...ij->...a", PRODUCTS.conj(), matrices) / 4


def matrices(components):
    return np.tensordot(components, PRODUCTS, 1)


def slash(vector):
    return np.tensordot(vector, GAMMA, 1)


def radians(n, shape):
    return 2 * np.pi * np.divide(n, shape)


def propagator(p, mass, Z=1.0):
    return np.linalg.inv(Z * (1j * slash(np.sin(p)) + (mass + np.sum(1 - np.cos(p))) * ONE))


def vertex(p, q, csw):
    """V as [μ, spin, spin]."""
    P, k = ((p - q) / 2)[:, None, None], p + q
    K = slash(np.sin(k))
    return 1j * GAMMA * np.cos(P) + ONE * np.sin(P) + csw / 4 * np.cos(k / 2)[:, None, None] * (K @ GAMMA - GAMMA @ K)
