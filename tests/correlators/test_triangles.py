"""Against a loop over every pair of momenta."""

import itertools
from collections import defaultdict
from fractions import Fraction

import numpy as np
import plain
import pytest
from fields import alone, assert_close, measured, reference, spread_out
from run_files import constants_of

from hpclat.errors import InputError
from hpclat.lattice.decomposition import Decomposition


def vertex(p, q, k):
    v = np.zeros((len(p),) * 3)
    for m, n, r in np.ndindex(v.shape):
        v[m, n, r] += (m == n) * np.cos(k[m] / 2) * 2 * np.sin((p - q)[r] / 2)
        v[m, n, r] += (n == r) * np.cos(p[n] / 2) * 2 * np.sin((q - k)[m] / 2)
        v[m, n, r] += (r == m) * np.cos(q[r] / 2) * 2 * np.sin((k - p)[n] / 2)
    return v


@pytest.mark.parametrize(("name", "p2_max"), [("6x8", 9.8), ("6x6x6", 4.5)])
def test_su2(name, p2_max):
    links = reference("landau", name)
    shape = plain.lattice(links)
    ball = [n for n in itertools.product(range(-4, 5), repeat=len(shape)) if any(n)]
    angle = {n: p for n in ball if (p := 2 * np.pi * np.divide(n, shape)) @ p <= p2_max}
    square = {n: sum(Fraction(n_mu, extent) ** 2 for n_mu, extent in zip(n, shape, strict=True)) for n in angle}
    hat2 = {n: (4 * np.sin(p / 2) ** 2).sum() for n, p in angle.items()}
    field = {n: hat2[n] * plain.gluon_field(links, n) for n in angle}
    values, z = defaultdict(list), defaultdict(list)
    for p, q in itertools.product(angle, repeat=2):
        if (k := tuple(-np.add(p, q))) in angle:
            v, f = vertex(angle[p], angle[q], angle[k]), plain.structure_constants(2)
            term = np.einsum("mnr,abc,am,bn,cr", v, f, field[p], field[q], field[k]) / (6 * np.prod(shape))
            values[tuple(sorted(square[n] for n in (p, q, k)))].append((1j * term).real)
    for n in angle:
        z[square[n]].append(hat2[n] * np.trace(plain.gluon(links, n)).real / (len(shape) - 1))

    rows, constants = (
        measured(alone(links), triangles={"p2_max": p2_max}),
        constants_of("triangles", shape, p2_max=p2_max),
    )
    assert constants["count"].tolist() == [len(values[key]) for key in sorted(values)]
    assert_close(constants["shell_p2"][constants["shells"]], 4 * np.pi**2 * np.array(sorted(values), float))
    assert_close(rows["triangles/value"], [np.mean(values[key]) for key in sorted(values)])
    assert_close(rows["triangles/shell_z"], [np.mean(z[key]) for key in sorted(z)])


@pytest.mark.mpi
@pytest.mark.parametrize(("name", "p2_max", "y"), [("su3/6x8", 7.0, (1, 5)), ("4x6x8", 3.2, (3, 0, 2))])
def test_the_ghost_gluon_vertex(world, name, p2_max, y):
    links = reference("landau", name)
    shape, colours = plain.lattice(links), plain.colours(links)
    f = plain.structure_constants(colours)
    inverse = np.linalg.pinv(plain.dense_faddeev_popov(links), rcond=1e-9, hermitian=True)
    column = inverse.reshape(*shape, len(f), *shape, len(f))[(..., *y, slice(None))]
    ball = [n for n in itertools.product(range(-4, 5), repeat=len(shape)) if any(n)]
    angle = {n: p for n in ball if (p := 2 * np.pi * np.divide(n, shape)) @ p <= p2_max}
    square = {n: round(p @ p, 9) for n, p in angle.items()}
    hat = {n: 2 * np.sin(p / 2) for n, p in angle.items()}
    ghost = {n: (hat[n] @ hat[n]) * np.tensordot(plain.wave(shape, n), column, len(shape)) for n in angle}
    values, weights, j = defaultdict(list), defaultdict(list), defaultdict(list)
    for p, q in itertools.product(angle, repeat=2):
        if (k := tuple(-np.add(p, q))) in angle:
            t, key = 2 * np.sin((angle[q] - angle[p]) / 2), (*sorted([square[p], square[q]]), square[k])
            term = np.einsum("m,abc,ab,cm", t, f, ghost[p], plain.gluon_field(links, k)) * np.exp(1j * angle[q] @ y)
            share = 2 * square[p] / (square[p] + square[q])
            values[key].append(share * term.imag * (hat[q] @ hat[q]) * (hat[k] @ hat[k]) / (colours * len(f)))
            weights[key].append(t @ t - (t @ hat[k]) ** 2 / (hat[k] @ hat[k]))
    for n in angle:
        j[square[n]].append((np.trace(ghost[n]) * np.exp(-1j * angle[n] @ y)).real / len(f))

    keys = {"p2_max": p2_max, "position": y}
    rows = measured(spread_out(Decomposition(world, shape), links), vertex_triangles=keys)
    constants = constants_of("vertex_triangles", shape, **keys)
    assert constants["count"].tolist() == [len(values[key]) for key in sorted(values)]
    assert_close(constants["weight"], [np.mean(weights[key]) for key in sorted(values)])
    assert_close(rows["vertex_triangles/value"], [np.mean(values[key]) for key in sorted(values)])
    assert_close(rows["vertex_triangles/shell_j"], [np.mean(j[key]) for key in sorted(j)])


@pytest.mark.parametrize(
    ("shape", "p2_max", "complaint"),
    [
        ((8, 8), 10, "below π²"),
        ((4, 4), 1, "leaves no triangle"),
        ((128,) * 4, 2.5, "box of"),
        ((900, 900), 9, "classes"),
    ],
)
def test_refusals(shape, p2_max, complaint):
    with pytest.raises(InputError, match=complaint):
        constants_of("triangles", shape, p2_max=p2_max)
