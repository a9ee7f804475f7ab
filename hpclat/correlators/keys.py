"""The keys of the run file that several correlators have: momenta, which follow from their legs, and sources."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, create_model, field_validator

from hpclat.settings import momenta
from hpclat.settings.momenta import Momentum
from hpclat.settings.sections import Section
from hpclat.settings.values import Integer, lower_case
from hpclat.symmetry.legs import Legs


def momenta_key(legs: Legs) -> str:
    return {1: "momenta", 2: "pairs"}.get(legs.momenta, "points")


def momenta_type(legs: Legs) -> Any:
    """A list of momenta, among which "all" may stand, or for more legs a list of tables such as { p = …, q = … }."""
    if legs.momenta == 1:
        entry = Annotated[Momentum | Literal["all"], BeforeValidator(partial(momentum_or_all, legs))]
        return Annotated[tuple[of_kind(legs.kinds[0], entry), ...], BeforeValidator(momentum_list)]  # type: ignore[misc]
    leg = Annotated[Momentum, BeforeValidator(partial(momentum, legs))]
    fields: dict[str, Any] = {
        name: (of_kind(kind, leg), ...) for name, kind in zip(legs.momentum_names, legs.kinds, strict=False)
    }
    table = create_model("Point", __base__=Section, **fields)
    return Annotated[tuple[table, ...], BeforeValidator(partial(table_list, legs))]  # type: ignore[valid-type]


def of_kind(kind: str, annotation: Any) -> Any:
    return Annotated[annotation, AfterValidator(not_zero)] if kind == "ghost" else annotation


def momentum(legs: Legs, value: Any, info: ValidationInfo) -> Momentum:
    """The validation's context is the shape of the lattice, where that is known."""
    if "quark" in legs.kinds and info.context and len(info.context) != 4:
        raise ValueError(f"quarks need four dimensions, and the lattice {list(info.context)} has {len(info.context)}")
    return momenta.parse(value, shape=info.context, real="quark" in legs.kinds)


def momentum_or_all(legs: Legs, value: Any, info: ValidationInfo) -> Momentum | str:
    return "all" if lower_case(value) == "all" else momentum(legs, value, info)


def not_zero(entry: Momentum | str) -> Momentum | str:
    if entry and all(component == 0 for component in entry):
        raise ValueError("a ghost's momentum must not be zero: constant modes have no Faddeev-Popov inverse")
    return entry


def momentum_list(value: Any) -> Any:
    if lower_case(value) == "all":
        return ["all"]
    if not isinstance(value, list | tuple) or not value or any(isinstance(entry, int | float) for entry in value):
        raise ValueError('must be "all" or a list of momenta, such as [[1, 2, 3], [1, 0, "m"]]')
    return value


def table_list(legs: Legs, value: Any) -> Sequence[Any]:
    if not isinstance(value, list | tuple) or not value:
        *fixed, moving = legs.momentum_names
        example = ", ".join([*(f"{name} = [1, 1, 1]" for name in fixed), f'{moving} = [1, 1, "m"]'])
        raise ValueError(f"must be a list of {momenta_key(legs)}, such as [{{ {example} }}]")
    return value


class Sources(Section):
    """The keys that say whether solves start from plane waves or from points, and from which."""

    source: Annotated[Literal["plane", "point"], BeforeValidator(lower_case)] = "plane"
    sources: Annotated[Integer, Field(ge=1, le=65535)] = 1
    position: tuple[Integer, ...] | None = None

    @field_validator("sources", "position")
    @classmethod
    def _suits_the_source(cls, value: Any, info: ValidationInfo) -> Any:
        if value not in (1, None) and info.data.get("source") == "plane":
            raise ValueError('needs source = "point"')
        if isinstance(value, tuple):
            if info.data.get("sources", 1) != 1:
                raise ValueError("is one position, so sources must be 1")
            shape = info.context
            if shape and not (len(value) == len(shape) and all(0 <= x < n for x, n in zip(value, shape, strict=True))):
                raise ValueError(f"must be a site of the lattice {list(shape)}, counted from 0")
        return value

    def point_sources(self) -> list[tuple[int, ...] | None]:
        return [self.position] * self.sources if self.source == "point" else []
