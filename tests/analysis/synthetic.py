"""Results files with known contents, written with h5py from docs/results-file.md."""

import json

import h5py
import numpy as np
from run_files import constants_of
from scipy.signal import lfilter

from hpclat.correlators import MARK
from hpclat.statistics.curve import Curve
from hpclat.statistics.timeline import Timeline
from hpclat.symmetry import elements


def autocorrelated(rng, shape, tau=0.5):
    """Unit variance and the given τ_int along the first axis."""
    decay = (2 * tau - 1) / (2 * tau + 1)
    noise = rng.normal(size=shape)
    noise[1:] *= np.sqrt(1 - decay**2)
    return lfilter([1], [1, -decay], noise, axis=0)


def numberings(count, seed=0):
    """Configuration numbers as ensembles have them, about `count` of each kind."""
    rng, half = np.random.default_rng(seed), count // 2
    regular = 100 * np.arange(1, count + 1)
    return {
        "regular": regular,
        "a stray at the end": np.append(regular, regular[-1] + 50),
        "eight strays": np.union1d(regular, rng.integers(1, regular[-1], 8)),
        "a stray far away": np.append(regular, 20240131120000),
        "10% missing": regular[rng.random(count) > 0.1],
        "50% missing": 100 * np.flatnonzero(rng.random(2 * count) > 0.5),
        "a long hole": np.append(regular[:half], regular[half:] + 10**6),
        "stride 100, then 200": np.cumsum([100] * half + [200] * half),
        "stride 100, then 30": np.cumsum([100] * half + [30] * half),
        "stride 1000, then 100": np.cumsum([1000] * half + [100] * half),
        "pairs": np.cumsum([199, 1] * half),
    }


def at_times(rng, times, series, decay):
    """Unit variance and the correlation decay^(Δt/100), as [time, series]; and the true error of their means."""
    values = rng.normal(size=(len(times), series))
    for j, kept in enumerate(decay ** (np.diff(times) / 100), 1):
        values[j] = kept * values[j - 1] + np.sqrt(1 - kept**2) * values[j]
    return values, np.sqrt(np.mean(decay ** (np.abs(np.subtract.outer(times, times)) / 100)))


def fluctuations(rng, numbers, points, decay):
    """Of unit variance, as [configuration, point]: a slow mode that all points share, and a faster one of each."""
    slow, fast = (at_times(rng, numbers, count, rate)[0] for count, rate in ((1, decay), (points, decay**2)))
    return 0.8 * slow * np.linspace(1.2, 0.8, points) + 0.6 * fast


def noisy_curve(rng, x, truth, *, count=200, numbers=None, decay=0.0, noise=0.05):
    numbers = 100 * np.arange(1, count + 1) if numbers is None else numbers
    series = truth * (1 + noise * fluctuations(rng, numbers, len(x), decay))
    timeline = Timeline({"file": ("chain", numbers)})
    return Curve(x, [timeline.observable(each) for each in series.T])


def tree_level(momenta, shape):
    """The gluon's (δ − p̂p̂/p̂²)/p̂² as [point, μ, ν], and δ at p = 0."""
    p_hat = 2 * np.sin(np.pi * np.divide(momenta, shape))
    square = np.where(p_hat.any(axis=1), np.sum(p_hat**2, axis=1), 1)[:, None, None]
    return (np.eye(len(shape)) - p_hat[:, :, None] * p_hat[:, None] / square) / square


def correlator(label="line", every=1, **datasets):
    return {"label": label, "every": every, "datasets": datasets}


def triangles(rng, shape, p2_max, count, g3, normalisation=5.0, noise=1.0):
    """With Z = 1 + 1/(1 + p²), the given g3 as a function of the sorted p², and noise that all classes partly share."""
    fixed = constants_of("triangles", shape, p2_max=p2_max)
    z = (1 + 1 / (1 + fixed["shell_p2"])) / normalisation
    scale = 2 * normalisation * fixed["weight"] * z[fixed["shells"]].prod(axis=1)
    shared = 0.1 * rng.normal(size=(count, 1))
    value = g3(fixed["p2"]) + noise * (shared + rng.normal(size=(count, len(scale))) / np.sqrt(fixed["count"] / 48))
    return correlator(
        **fixed, value=scale * value, shell_z=z * (1 + noise * (shared + 0.2 * rng.normal(size=(count, len(z)))))
    )


def write(
    path,
    shape,
    count,
    *,
    beta=5.0,
    seed=1,
    plaquette=None,
    numbers=None,
    completed=None,
    polyakov=None,
    settings=(),
    attributes=(),
    **correlators,
):
    if plaquette is None:
        plaquette = 0.786869 + 1e-3 * np.random.default_rng(seed).normal(size=count)
    with h5py.File(path, "w") as file:
        file.attrs.update(format_version=1, kind="results", group="SU(2)", shape=shape, beta=beta)
        file.attrs.update(chain=f"chain {seed}", command="run" if numbers is None else "measure")
        file.attrs.update(attributes, settings=json.dumps({"seed": seed, **dict(settings)}))
        file["completed"] = count if completed is None else completed
        file["configuration"] = np.arange(1, count + 1) if numbers is None else numbers
        file["plaquette"], file["symmetry"] = plaquette, elements(shape)
        if polyakov is not None:
            file["polyakov"] = polyakov
        for name, content in correlators.items():
            group = file.create_group(name)
            group.update(content["datasets"])
            if "momenta" in group or "p" in group:
                group["entry"] = np.zeros(len(group.get("momenta") or group["p"]), int)
            group.attrs.update(entries=json.dumps([content["label"]]), every=content["every"])
            group.attrs.update(average=True, half_link_phase=True)
            if name in ("quark", "quark_gluon", "bilinears", "pion"):
                group.attrs[MARK] = True
    return path


def write_gluon(path, shape, momenta, count, *, label="line", seed=1, tau=0.5, **more):
    """The tree-level propagator at β = 5, each point times its own 1 + 20% noise."""
    noise = 1 + 0.2 * autocorrelated(np.random.default_rng([seed, 1]), (count, len(momenta), 1, 1), tau)
    gluon = correlator(label, momenta=momenta, tensor=noise * tree_level(momenta, shape) / 5)
    return write(path, shape, count, seed=seed, gluon=gluon, **more)


def hatted(n, shape):
    return 2 * np.sin(np.pi * np.divide(n, shape))


def assert_jackknife(curve, function, *series):
    """A curve is a function of the means of some independent rows, in its values and in its errors."""
    count = len(series[0])
    left_out = [function(*((each.sum(axis=0) - each[j]) / (count - 1) for each in series)) for j in range(count)]
    np.testing.assert_allclose(curve.values, function(*(each.mean(axis=0) for each in series)), rtol=1e-9)
    # Without the Γ-method's factor for the autocorrelation that it finds by chance.
    errors = curve.errors / np.sqrt(2 * curve.table().tau_int.fillna(0.5))
    np.testing.assert_allclose(errors, np.std(left_out, axis=0) * np.sqrt(count - 1), rtol=0.03, atol=1e-12)
