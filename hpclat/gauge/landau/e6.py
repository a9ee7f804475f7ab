import numpy as np

from hpclat.lattice.field import Field


def e6(links: Field) -> float:
    """How much the charges Q^a_ν(t) = Σ_{x_ν = t} A^a_ν(x), which Landau gauge conserves, still vary with t."""
    decomposition = links.layout.decomposition
    axes = range(decomposition.dimensions)
    charges = np.zeros((len(axes), 3, max(decomposition.shape)))
    for nu, a in np.ndindex(len(axes), 3):
        charges[nu, a, decomposition.slices[nu]] = links[nu, a + 1].sum(axis=tuple(mu for mu in axes if mu != nu))

    means = []
    for padded, extent in zip(decomposition.world.sum(charges), decomposition.shape, strict=True):
        charge = padded[:, :extent]
        mean = charge.mean(axis=1, keepdims=True)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            means.append(np.where(charge == mean, 0.0, ((charge - mean) / mean) ** 2).mean())
    return float(np.mean(means))
