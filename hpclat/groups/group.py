"""What algorithms may ask of a group.

An element, or a sum of elements, is `components` real numbers. Arrays hold them along their last axis. Formulas take
them as a tuple, of `Lanes` within a kernel or of numpy arrays outside.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpclat.simd.constant import Constant

Numbers = tuple[Any, ...]
Reals = NDArray[np.float64]
Matrices = NDArray[np.complex128]

EXPONENTIAL_SERIES = tuple(1 / math.factorial(n) for n in range(24))


class Part(NamedTuple):
    """Some of the directions in which an element can move, seen as those of a unit quaternion."""

    seen: Callable[[Numbers, Numbers], tuple[Numbers, Numbers]]  # as `Group.in_subgroup`
    moved: Callable[[Numbers, Numbers], Numbers]


class Group(Constant, ABC):
    name: str
    colours: int  # N
    components: int
    identity: tuple[float, ...]
    lambdas: Matrices  # the generators λ^a, with tr λ^a λ^b = 2 δ^ab
    array_shape: tuple[int, ...]  # of an element in the arrays that users see
    array_dtype: type
    subgroups: int  # of SU(2), through which it is updated and gauge-fixed

    # Released chains and Gribov copies depend on these three: never change them.
    sweep_order: str  # a key of hpclat.lattice.sweep.ORDERS
    relaxation_length: float  # c in the default ω = 2/(1 + c/L)
    relaxes_in_single_precision: bool  # at first

    sources_together: int  # the fewest colours of a ghost's source that are worth solving for at once

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> str:
        """Each is the one object of its kind, on every rank and in the kernel cache."""
        return f"SU{self.colours}"

    @property
    def generators(self) -> int:
        """n = N² − 1"""
        return len(self.lambdas)

    @property
    def almost_zero(self) -> tuple[float, ...]:
        """Where sums start. It is lost in the rounding of any other sum, and gives one that vanishes a direction."""
        return tuple(1e-150 * component for component in self.identity)

    @cached_property
    def structure_constants(self) -> Reals:
        """f^abc = ½ Im tr λ^a λ^b λ^c"""
        return np.einsum("aij,bjk,cki->abc", *[self.lambdas] * 3).imag / 2

    @property
    def centre(self) -> NDArray[np.complex128]:
        """The phases of the elements that commute with all others, 1 first."""
        return np.exp(2j * np.pi * np.arange(self.colours) / self.colours)

    def as_array(self, elements: Reals) -> NDArray[Any]:
        """A view in the form that users see."""
        return np.ascontiguousarray(elements).view(self.array_dtype).reshape(*elements.shape[:-1], *self.array_shape)

    def from_array(self, array: NDArray[Any]) -> Reals:
        leading = array.shape[: -len(self.array_shape)]
        return np.ascontiguousarray(array, self.array_dtype).reshape(*leading, -1).view(np.float64)

    def unitarised_on_reading(self, a: Numbers) -> Numbers:
        """`unitarised`, for the arrays of a file. Runs that began from one depend on how it rounds."""
        return self.unitarised(a)

    @abstractmethod
    def matrices(self, elements: Reals) -> Matrices: ...

    @abstractmethod
    def from_matrices(self, matrices: Matrices) -> Reals: ...

    @abstractmethod
    def exact_plaquette(self, beta: float) -> float:
        """Of the Wilson action on a large two-dimensional lattice."""

    # The formulas.

    @abstractmethod
    def times(self, a: Numbers, b: Numbers) -> Numbers:
        """a b, for sums of elements too."""

    @abstractmethod
    def compose(self, a: Numbers, b: Numbers) -> Numbers:
        """a b, where both lie in the group, which may save work."""

    @abstractmethod
    def add_composed(self, total: Numbers, a: Numbers, b: Numbers) -> Numbers:
        """total + a b, where a and b lie in the group."""

    @abstractmethod
    def dagger(self, a: Numbers) -> Numbers: ...

    @abstractmethod
    def trace(self, a: Numbers) -> Any:
        """Re tr a / N"""

    @abstractmethod
    def overlap(self, a: Numbers, b: Numbers) -> Any:
        """Re tr(a b†) / N"""

    @abstractmethod
    def gauge_field(self, a: Numbers) -> Numbers:
        """A^c = ½ Im tr(a λ^c)"""

    @abstractmethod
    def near_identity(self, omega: Numbers) -> Numbers:
        """1 + i ω·λ"""

    @abstractmethod
    def exponential(self, omega: Numbers) -> Numbers:
        """exp(i ω·λ), to double precision for |ω| ≤ 2."""

    @abstractmethod
    def unitarised(self, a: Numbers) -> Numbers:
        """An element of the group, close to a if a is close to one."""

    @abstractmethod
    def haar(self, draw: Callable[[int], Numbers]) -> Numbers:
        """A uniformly random element. draw(0), draw(1), … are four random words each."""

    @abstractmethod
    def in_subgroup(self, u: Numbers, s: Numbers) -> tuple[Numbers, Numbers]:
        """Quaternions (q, w) of the first subgroup: u is moved(u, q), and overlap(moved(u, x), s) is x·w + const."""

    @abstractmethod
    def moved(self, u: Numbers, x: Numbers) -> Numbers:
        """Where the unit quaternion x of the first subgroup takes u."""

    @abstractmethod
    def next_subgroup(self, a: Numbers) -> Numbers:
        """Relabel so that the next subgroup is the first. After all of them the labels are back in place."""

    @property
    def orthogonal_parts(self) -> list[Part]:
        """They cover each generator once. Overshooting twice along one would undo it."""
        return [Part(self.in_subgroup, self.moved)]

    @abstractmethod
    def without_drift(self, a: Numbers) -> Numbers:
        """An element that has been `moved` time and again, less the rounding errors that this builds up."""
