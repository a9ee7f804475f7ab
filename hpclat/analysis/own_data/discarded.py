"""How much of a user's data lacks the correlator's symmetry, and so is missing from every average and form factor."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from hpclat.symmetry.legs import Legs

BLOCKS = 20
CHANCE = 1e-4  # that noise alone is taken for a lack of symmetry
ROUNDING = 1e-4  # a share that single precision and a solver's tolerance stay below


def block_means(values: NDArray) -> NDArray:
    """From [point, configuration, …] to [point, block, …]. Blocks are long where they can be, and so independent."""
    count = min(BLOCKS, max(values.shape[1] // 10, 5))
    return np.stack([block.mean(axis=1) for block in np.array_split(values, count, axis=1)], axis=1)


def discarded_share(given: NDArray, orbits: NDArray[np.intp], kept: NDArray) -> float:
    """The norm of what is removed from the mean, over that of the mean. It is 0 unless it exceeds the noise.

    `given` is [momentum, block, component], `kept` is [point, block, component], and `orbits` has each momentum's
    point. Every point counts alike, however large the correlator is there.
    """
    sizes = np.bincount(orbits, np.sum(np.abs(given) ** 2, axis=(1, 2)))
    weights = 1 / np.where(sizes, sizes, np.inf)
    whole = products(given, weights[orbits])
    removed = whole - products(kept, weights * np.bincount(orbits))  # the projection is orthogonal
    count = len(removed)
    centred = removed - removed.mean(axis=0) - removed.mean(axis=1)[:, None] + removed.mean()
    noise = max(np.trace(centred), 0) / (count * (count - 1))
    if removed.mean() - noise <= ROUNDING**2 * whole.mean():
        return 0.0
    # The noise of many momenta is correlated. Its own spectrum says as how many numbers it counts.
    dof = max(np.trace(centred) ** 2 / (np.sum(centred**2) or 1), 1)
    if removed.mean() <= noise * stats.f.isf(CHANCE, dof, dof * (count - 1)):
        return 0.0
    return float(np.sqrt((removed.mean() - noise) / (whole.mean() - noise)))


def products(blocks: NDArray, weights: NDArray) -> NDArray[np.float64]:
    """The scalar products of the blocks with each other."""
    rows = (blocks * np.sqrt(weights)[:, None, None]).swapaxes(0, 1).reshape(blocks.shape[1], -1)
    return (rows @ rows.conj().T).real


def discarded_warnings(share: float, name: str, legs: Legs) -> Iterator[str]:
    if not share:
        return
    percent = f"{100 * share:.2g}"
    causes = ["the axes of `momenta` are in another order than `shape` or than the data's indices"]
    if "quark" in legs.kinds:
        causes[:0] = [
            "the γ matrices are in another order than the axes, or of another representation than the data",
            "it is another correlator, such as S γ5 S, which is a bilinear",
        ]
    causes.append("the ensemble is anisotropic, or a wall source or an open boundary breaks the symmetry")
    yield (
        f"{float(percent):g}% of the data, by norm and beyond their noise, lack the symmetry of the {name} correlator. "
        f"Averages and form factors project that away. It may be that {'; or that '.join(causes)}. "
        'The components of averaged("none") are your numbers as they are'
    )
