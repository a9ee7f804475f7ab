"""The inverse of the lattice Laplacian, as a preconditioner."""

import math

import numpy as np

from hpclat.lattice.field import Field
from hpclat.lattice.fourier import Fourier
from hpclat.lattice.packing import from_complex, to_complex


class InverseLaplacian:
    """Multiplies fields like the given one by 1/p̂², and its constant modes by 0.

    Single precision will do, since it only steers a search. The factor is real and even in p, so two real
    components can share one complex transform.
    """

    def __init__(self, like: Field) -> None:
        layout = like.layout
        decomposition = layout.decomposition
        self.lines = layout.lines
        self.fourier = Fourier(decomposition, batch=math.ceil(like.components * like.slots / 2), dtype=np.complex64)
        self.pairs = self.fourier.positions.reshape(len(self.fourier.positions), -1).view(np.float32)
        axes = zip(self.fourier.box, decomposition.shape, strict=True)
        hatted = [2 * np.sin(np.pi * np.array(owned) / extent) for owned, extent in axes]
        eigenvalues = decomposition.volume * sum(component**2 for component in np.ix_(*hatted))
        inverse = 1 / np.where(eigenvalues > 0, eigenvalues, np.inf)
        self.factors = np.repeat(inverse.astype(np.float32), 2, axis=-1)  # for real and imaginary parts
        self.modes = self.fourier.momenta.view(np.float32)

    def __call__(self, field: Field, result: Field) -> None:
        to_complex(field.sites, self.lines, self.pairs)
        self.fourier.forward()
        self.modes *= self.factors
        self.fourier.backward()
        from_complex(result.sites, self.lines, self.pairs)
