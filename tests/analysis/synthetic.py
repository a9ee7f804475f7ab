"""Results files with known contents, written with h5py from docs/results-file.md."""

import json

import h5py
import numpy as np
from scipy.signal import lfilter

from hpclat.symmetry import elements


def autocorrelated(rng, shape, tau=0.5):
    """Unit variance and the given τ_int along the first axis."""
    decay = (2 * tau - 1) / (2 * tau + 1)
    noise = rng.normal(size=shape)
    noise[1:] *= np.sqrt(1 - decay**2)
    return lfilter([1], [1, -decay], noise, axis=0)


def tree_level(momenta, shape):
    """The gluon's (δ − p̂p̂/p̂²)/p̂² as [point, μ, ν], and δ at p = 0."""
    p_hat = 2 * np.sin(np.pi * np.divide(momenta, shape))
    square = np.where(p_hat.any(axis=1), np.sum(p_hat**2, axis=1), 1)[:, None, None]
    return (np.eye(len(shape)) - p_hat[:, :, None] * p_hat[:, None] / square) / square


def correlator(label="line", every=1, **datasets):
    return {"label": label, "every": every, "datasets": datasets}


def write(path, shape, count, *, beta=5.0, seed=1, plaquette=None, numbers=None, completed=None, **correlators):
    if plaquette is None:
        plaquette = 0.786869 + 1e-3 * np.random.default_rng(seed).normal(size=count)
    with h5py.File(path, "w") as file:
        file.attrs.update(format_version=1, kind="results", shape=shape, beta=beta, chain=f"chain {seed}")
        file.attrs.update(command="run" if numbers is None else "measure", settings=json.dumps({"seed": seed}))
        file["completed"] = count if completed is None else completed
        file["configuration"] = np.arange(1, count + 1) if numbers is None else numbers
        file["plaquette"], file["symmetry"] = plaquette, elements(shape)
        for name, content in correlators.items():
            group = file.create_group(name)
            group.update(content["datasets"])
            group["entry"] = np.zeros(len(group.get("momenta") or group["p"]), int)
            group.attrs.update(entries=json.dumps([content["label"]]), every=content["every"])
            group.attrs.update(average=True, half_link_phase=True)
    return path


def write_gluon(path, shape, momenta, count, *, label="line", seed=1, tau=0.5, **more):
    """The tree-level propagator at β = 5, each point times its own 1 + 20% noise."""
    noise = 1 + 0.2 * autocorrelated(np.random.default_rng([seed, 1]), (count, len(momenta), 1, 1), tau)
    gluon = correlator(label, momenta=momenta, tensor=noise * tree_level(momenta, shape) / 5)
    return write(path, shape, count, seed=seed, gluon=gluon, **more)
