"""A basis at one set of momenta: its projectors, form factors and reconstruction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from hpclat.errors import InputError, Undefined
from hpclat.symmetry.formulas import MOST_COUPLED, MOST_COUPLED_WITH_SINES, projector_formula
from hpclat.symmetry.labels import label
from hpclat.symmetry.span import PRECISION, Span, block_of, without_rounding

Formula = Callable[[str], NDArray]  # a name's structure, flattened, as sympy expressions


@dataclass(frozen=True, eq=False)
class Decomposition:
    structures: dict[str, NDArray[np.float64]]  # by the name of their form factor
    projectors: dict[str, NDArray[np.float64] | Undefined]
    reduced: list[str]  # the independent structures, which span the same tensors
    reconstruction: NDArray[np.float64]  # the orthogonal projector on their span, for flattened tensors
    tensor_shape: tuple[int, ...]
    precision: float  # at which dependence was decided; 0 means exactly
    formula: Formula = field(repr=False)

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        tensors: NDArray,
        span: Span,
        precision: float,
        formula: Formula,
        factors: ArrayLike = 1.0,
    ) -> Self:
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
        return cls(structures, projectors, reduced, span.reconstruction, shape, precision, formula)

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

    @property
    def labels(self) -> dict[str, str]:
        """Each name as a short formula, for LaTeX and matplotlib."""
        return {name: label(name) for name in self.structures}

    def expression(self, name: str) -> sympy.Array:
        """A structure as a function of the symbols p_x, p_y, …, q_x, …."""
        return self.shaped(self.formula(self.checked(name)))

    def projector_expression(self, name: str) -> sympy.Array | Undefined:
        """A projector as a function of the same symbols."""
        if isinstance(projector := self.projectors[self.checked(name)], Undefined):
            return projector
        most = MOST_COUPLED_WITH_SINES if self.precision else MOST_COUPLED
        # Formulas are slow to build. They couple all that their values couple, and more where one vanishes by chance.
        if len(self.coupled(name)) <= most:
            rows, j = self.formula_rows, self.reduced.index(name)
            if len(members := block_of(rows, j)) <= most:
                return self.shaped(projector_formula(rows[members], members.index(j)))
        return Undefined(f"{name} is one of over {most} coupled structures, so its projector's formula is too long")

    def coupled(self, name: str) -> list[int]:
        """The places in `reduced` of the structures that share components with this one, directly or not."""
        return block_of(self.rows, self.reduced.index(name))

    @cached_property
    def rows(self) -> NDArray[np.float64]:
        return np.array([without_rounding(self.structures[name]).ravel() for name in self.reduced])

    @cached_property
    def formula_rows(self) -> NDArray:
        return np.array([self.formula(name) for name in self.reduced])

    def shaped(self, entries: NDArray) -> sympy.Array:
        """A scalar is a plain expression: sympy's arrays of no axes can be neither printed as lists nor evaluated."""
        return sympy.Array(list(entries), self.tensor_shape) if self.tensor_shape else sympy.sympify(entries[0])

    def checked(self, name: str) -> str:
        if name not in self.structures:
            raise InputError(
                f"this basis has no structure {name!r}; choose from {', '.join(map(repr, self.structures))}"
            )
        return name

    def flattened(self, tensor: ArrayLike) -> NDArray:
        array = np.asarray(tensor)
        leading = array.shape[: max(array.ndim - len(self.tensor_shape), 0)]
        if array.shape[len(leading) :] != self.tensor_shape:
            raise InputError(f"this basis is for tensors of shape {self.tensor_shape}, not {array.shape}")
        return array.reshape(*leading, -1)
