"""A basis at one set of momenta: its projectors, form factors and reconstruction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError
from hpclat.symmetry.span import PRECISION, Span


@dataclass(frozen=True)
class Undefined:
    """Stands where a quantity has no value, and says why. Like an observable it has `value` and `dvalue`: both NaN."""

    reason: str
    value: ClassVar[float] = np.nan
    dvalue: ClassVar[float] = np.nan

    def __str__(self) -> str:
        return f"undefined: {self.reason}"


@dataclass(frozen=True, eq=False)
class Decomposition:
    structures: dict[str, NDArray[np.float64]]  # by the name of their form factor
    projectors: dict[str, NDArray[np.float64] | Undefined]
    reduced: list[str]  # the independent structures, which span the same tensors
    reconstruction: NDArray[np.float64]  # the orthogonal projector on their span, for flattened tensors
    tensor_shape: tuple[int, ...]
    precision: float  # at which dependence was decided; 0 means exactly

    @classmethod
    def of(cls, names: Sequence[str], tensors: NDArray, span: Span, precision: float, factors: ArrayLike = 1.0) -> Self:
        """`span` is that of the tensors, each divided by its factor."""
        shape, scales = tensors.shape[1:], np.broadcast_to(factors, len(names))
        projectors: dict[str, NDArray | Undefined] = {}
        for j, name in enumerate(names):
            related = {
                k for dropped, parts in span.relations.items() if j in (dropped, *parts) for k in (dropped, *parts)
            }
            if related == {j}:
                projectors[name] = Undefined(f"the structure of {name} vanishes at these momenta")
            elif related:
                listed = ", ".join(names[k] for k in sorted(related))
                projectors[name] = Undefined(f"the structures of {listed} are linearly dependent at these momenta")
            else:
                projectors[name] = span.projectors[span.kept.index(j)].reshape(shape) / scales[j]
        structures, reduced = dict(zip(names, tensors, strict=True)), [names[k] for k in span.kept]
        return cls(structures, projectors, reduced, span.reconstruction, shape, precision)

    def form_factors(self, tensor: ArrayLike) -> dict[str, NDArray | Undefined]:
        """The coefficient of each structure. Leading axes of the tensor, such as configurations, are kept."""
        entries = self.flattened(tensor)
        return {k: P if isinstance(P, Undefined) else entries @ P.ravel() for k, P in self.projectors.items()}

    def reconstruct(self, tensor: ArrayLike) -> NDArray:
        """The sum of form factors times structures, in the reduced basis."""
        return (self.flattened(tensor) @ self.reconstruction).reshape(np.shape(tensor))

    def reconstruction_ratio(self, tensor: ArrayLike) -> NDArray | Undefined:
        """R = Σ|original| / Σ|reconstructed|, summed over all indices."""
        entries = self.flattened(tensor)
        original, rebuilt = np.abs(entries).sum(axis=-1), np.abs(entries @ self.reconstruction).sum(axis=-1)
        if np.any(rebuilt <= PRECISION * original):
            return Undefined("the reconstructed tensor vanishes")
        return original / rebuilt

    def flattened(self, tensor: ArrayLike) -> NDArray:
        array = np.asarray(tensor)
        leading = array.shape[: max(array.ndim - len(self.tensor_shape), 0)]
        if array.shape[len(leading) :] != self.tensor_shape:
            raise InputError(f"this basis is for tensors of shape {self.tensor_shape}, not {array.shape}")
        return array.reshape(*leading, -1)
