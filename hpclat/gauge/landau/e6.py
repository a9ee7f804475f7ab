import numpy as np

from hpclat.gauge.links import GroupField


def e6(links: GroupField) -> float:
    """How much the charges Q^a_ν(t) = Σ_{x_ν = t} A^a_ν(x), which Landau gauge conserves, still vary with t."""
    decomposition = links.layout.decomposition
    axes = range(decomposition.dimensions)
    charges = np.zeros((len(axes), links.group.generators, max(decomposition.shape)))
    for nu in axes:
        potential = links.potential(nu)
        for _, a in potential:
            charges[nu, a, decomposition.slices[nu]] = potential[0, a].sum(axis=tuple(mu for mu in axes if mu != nu))

    means = []
    for padded, extent in zip(decomposition.world.sum(charges), decomposition.shape, strict=True):
        charge = padded[:, :extent]
        mean = charge.mean(axis=1, keepdims=True)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            means.append(np.where(charge == mean, 0.0, ((charge - mean) / mean) ** 2).mean())
    return float(np.mean(means))
