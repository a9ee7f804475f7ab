"""The sections of a run file, other than the correlators, with their defaults and limits."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from hpclat.errors import InputError
from hpclat.groups import DEFAULT_GROUP, GROUPS, Group, group_named
from hpclat.settings.values import Folder, Integer, Number, Order, Seconds, Shape, Start, lower_case
from hpclat.theory import RECTANGLES

Count = Annotated[Integer, Field(ge=1, lt=2**32)]
Tolerance = Annotated[Number, Field(gt=0, lt=1)]

LONGEST_RELAXED = 128  # the extent at which Fourier acceleration draws level; docs/performance.md has the times


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Measuring(Section):
    """A section that asks for something to be measured. hpclat.correlators has them."""

    every: Count = 1

    @abstractmethod
    def needs_landau_gauge(self) -> bool: ...

    def settle_in(self, settings: Any) -> list[str]:
        """Take what it needs from the other sections, once all are valid, and list the mistakes that show only then."""
        return []


def group_name(value: object) -> str:
    try:
        return group_named(str(value)).name
    except InputError:
        raise ValueError("must be " + " or ".join(f'"{name}"' for name in GROUPS)) from None


def action_name(value: object) -> str:
    name = str(value).strip().lower()
    if name not in RECTANGLES:
        raise ValueError("must be one of " + ", ".join(f'"{known}"' for known in RECTANGLES))
    return name


Action = Annotated[str, BeforeValidator(action_name)]


class Lattice(Section):
    group: Annotated[str, BeforeValidator(group_name)] = DEFAULT_GROUP.name
    shape: Shape | None = None
    beta: Annotated[Number, Field(ge=0)] | None = None
    action: Action | None = None
    order: Order | None = None


class Chain(Section):
    start: Start = "cold"
    thermalisation: Annotated[Integer, Field(ge=0)] = 1000
    separation: Count | None = None
    configurations: Annotated[Integer, Field(ge=1, le=10**8)] | None = None
    overrelaxation: Annotated[Integer, Field(ge=0, le=65535)] = 3


class GaugeFixing(Section):
    method: Annotated[Literal["overrelaxation", "fourier"], BeforeValidator(lower_case)] | None = None
    omega: Annotated[Number, Field(ge=1, lt=2)] | None = None
    theta: Tolerance = 1e-14
    e6: Tolerance | None = None
    max_steps: Count = 50000
    copies: Annotated[Integer, Field(ge=1, le=65535)] = 1
    centre: Annotated[Literal["keep", "real"], BeforeValidator(lower_case)] = "keep"

    def method_on(self, shape: Sequence[int]) -> str:
        """The one asked for, which naming ω does too, or else the one that suits this lattice."""
        return self.method or ("fourier" if self.omega is None and max(shape) > LONGEST_RELAXED else "overrelaxation")


class Solver(Section):
    tolerance: Tolerance = 1e-10
    max_iterations: Count = 2000
    block: Count = 8

    def right_hand_sides(self, group: Group, profiles: int) -> int:
        """Of one search: each profile in a whole share of the colours, within `block` if the group allows it."""
        n, least = group.generators, group.sources_together
        choices = [profiles * colours for colours in range(least, n + 1, least) if n % colours == 0]
        return max((count for count in choices if count <= self.block), default=choices[0])


class Keep(Section):
    folder: Folder | None = None
    every: Count = 1
    gauge_fixed: bool = False


class Job(Section):
    checkpoint_interval: Annotated[Seconds, Field(ge=0)] = 300.0
    wall_time: Annotated[Seconds, Field(gt=0)] | None = None
    skip_bad: bool = False
