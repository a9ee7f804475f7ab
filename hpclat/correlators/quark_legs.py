"""What the correlators with two quark legs share: real momenta, a boundary condition in time, and their solves."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, model_validator

from hpclat.correlators import orbits
from hpclat.correlators.correlator import Correlator
from hpclat.correlators.derived import Derived
from hpclat.correlators.keys import Sources, momenta_key
from hpclat.correlators.observable import Shape, Values
from hpclat.quarks.requests import PointSources
from hpclat.settings import Settings, momenta
from hpclat.settings.momenta import Points
from hpclat.settings.values import lower_case
from hpclat.stages.quark import QuarkSolves
from hpclat.stages.stage import Stage
from hpclat.symmetry.momenta import as_numbers, fold, is_whole, sines
from hpclat.theory import Theory

Momenta = NDArray[Any]  # n[..., axis], which need not be whole

# The keys of [fermion] that change a quark's expectation, with their defaults.
FERMION = {"fermion.kappa": None, "fermion.csw": 0.0, "fermion.boundary": "antiperiodic"}


def sine_length(n: Momenta, theory: Theory) -> NDArray[np.float64]:
    """A quark's abscissa, (Σ sin² p_μ)^½."""
    return np.linalg.norm(sines(n, theory.shape), axis=-1)


def before_the_doublers(n: Momenta, shape: Shape) -> NDArray[np.bool_]:
    """For each of the momenta n[point, axis], whether no component of p is beyond π/2."""
    return np.asarray((4 * np.abs(n) <= shape).all(axis=-1))


WITH_QUARKS = Derived(
    "", abscissa=sine_length, abscissa_label=r"|\sin ap|", on_curves=before_the_doublers, defining=FERMION
)


def is_forward(points: Momenta, shape: Shape) -> NDArray[np.bool_]:
    """For each of the points [point, leg, axis], whether q = −p, so that the third leg carries no momentum."""
    return np.asarray(~fold(points.sum(axis=1), shape).any(axis=1))


class QuarkCorrelator(Correlator):
    """A subclass adds `quark_requests(shape)`, which lists what it will read of the quark solves."""

    def asks_for(self) -> tuple[type[Stage], ...]:
        return (QuarkSolves,)

    def settle_in(self, settings: Any) -> list[str]:
        self._antiperiodic = getattr(getattr(settings, "fermion", None), "boundary", "antiperiodic") == "antiperiodic"
        shape, key = settings.lattice.shape, f"{self.name}.{momenta_key(self.legs)}"
        if shape is None or len(shape) != 4:
            return []
        self.count(shape)  # which refuses too many
        found = (self.misfit(None if entry == "all" else momenta.expand(entry, shape)) for entry in self.entries)
        return [f"{key} has {label}: {why}" for label, why in zip(self.labels, found, strict=True) if why]

    def misfit(self, points: Momenta | None) -> str:
        """Why it cannot be measured at one entry's points [point, leg, axis], if so. None stands for "all"."""
        return ""

    def expanded(self, shape: Shape) -> Points:
        points = super().expanded(shape)
        return points._replace(momenta=points.momenta.astype(float))

    def every_image(self, shape: Shape) -> Momenta:
        """The momenta at which `bare` is called, as [leg, image, axis]."""
        return orbits.images(self.elements(shape), self.tasks(shape)).reshape(self.legs.momenta, -1, len(shape))

    def constants(self, theory: Theory, settings: Settings) -> Values:
        """Its symmetries may be fewer than those at the root of the file."""
        return super().constants(theory, settings) | ({"symmetry": self.elements(theory.shape)} if self.images else {})


class SourcedQuarks(Sources, QuarkCorrelator):
    """A point source serves all the momenta that fit the boundary, and a plane source one momentum of any kind."""

    source: Annotated[Literal["plane", "point"], BeforeValidator(lower_case)] = "point"

    @model_validator(mode="before")
    @classmethod
    def _averages_where_that_is_free(cls, keys: Any) -> Any:
        return {"average": lower_case(keys.get("source")) != "plane"} | keys if isinstance(keys, dict) else keys

    @property
    def points(self) -> PointSources | None:
        """Its point sources, or None for plane sources."""
        return PointSources(self.sources, self.position) if self.source == "point" else None

    def misfit(self, points: Momenta | None) -> str:
        if points is None:
            return "" if self.points else 'that needs source = "point", since each plane source has one momentum'
        n = points.reshape(-1, points.shape[-1])
        fits = is_whole(n - np.array([0, 0, 0, self._antiperiodic / 2]))
        if not self.points or fits.all():
            return ""
        first = np.argmin(fits.all(axis=1))
        if not fits[first, :-1].all():
            rule = "is periodic in space, where n must be whole"
        elif self._antiperiodic:
            rule = 'has fermion.boundary = "antiperiodic", where n_t must be a half-integer, such as 0.5 or "m-0.5"'
        else:
            rule = 'has fermion.boundary = "periodic", where n_t must be whole'
        return f'{as_numbers(n[first])} does not fit a point source, which {rule}. source = "plane" takes any momentum'
