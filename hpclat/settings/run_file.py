"""A whole run file, and what `run` and `measure` each need of it."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from hpclat.groups import group_named
from hpclat.settings import values
from hpclat.settings.mistakes import MOST_LISTED, describe, refusal
from hpclat.settings.sections import Chain, GaugeFixing, Job, Keep, Lattice, Measuring, Section, Solver
from hpclat.theory import Theory

# The number of an update is one 32-bit word of the random generator's counter.
MOST_UPDATES = 2**32 - 1
# Other codes' headers round β, at worst to single precision.
BETA_ROUNDING = 1e-7

log = logging.getLogger(__name__)


class Settings(Section):
    """Everything that a run file says, with its defaults filled in. Subclasses add the sections that measure."""

    output: values.File
    seed: Annotated[values.Integer, Field(ge=0, lt=2**63)] = 1
    lattice: Lattice = Field(default_factory=Lattice)
    chain: Chain = Field(default_factory=Chain)
    gauge_fixing: GaugeFixing | None = None
    solver: Solver = Field(default_factory=Solver)
    keep: Keep | None = None
    job: Job = Field(default_factory=Job)

    @model_validator(mode="after")
    def _fix_gauge_where_needed(self) -> Self:
        measuring = (section for _, section in self if isinstance(section, Measuring))
        needed = any(each.needs_landau_gauge() for each in measuring) or (self.keep and self.keep.gauge_fixed)
        return self.model_copy(update={"gauge_fixing": GaugeFixing()}) if needed and not self.gauge_fixing else self

    def for_run(self) -> "Settings":
        """These settings with the separation filled in, once they are known to describe a chain."""
        shape, chain = self.lattice.shape, self.chain
        needed = {
            "lattice.shape": shape,
            "lattice.beta": self.lattice.beta,
            "chain.configurations": chain.configurations,
        }
        if shape is None or self.lattice.beta is None or chain.configurations is None:
            raise refusal([f"{key} is missing, and `run` needs it" for key, value in needed.items() if value is None])
        separation = chain.separation or 3 * max(shape) // 2
        if (updates := chain.thermalisation + chain.configurations * separation) > MOST_UPDATES:
            raise refusal(
                [
                    f"chain.thermalisation = {chain.thermalisation} and chain.configurations = {chain.configurations} "
                    f"at chain.separation = {separation} make {updates} updates, but a chain has at most {MOST_UPDATES}"
                ]
            )
        for name, section in self:
            if isinstance(section, Measuring | Keep) and section.every > chain.configurations:
                log.warning(
                    f"{name}.every = {section.every} is more than chain.configurations = {chain.configurations}, "
                    f"so [{name}] will store nothing"
                )
        return self._changed("chain", separation=separation)

    def for_measure(self, shape: Sequence[int], beta: float | None, group: str) -> "Settings":
        """These settings on the lattice of stored configurations, whose β is None or NaN if they do not give it."""
        stated, extents = self.lattice, [int(extent) for extent in shape]
        beta = None if beta is None or math.isnan(beta) else beta
        mistakes = []
        if "group" in stated.model_fields_set and stated.group != group:
            mistakes.append(f"lattice.group = {stated.group}, but the configurations hold {group} links")
        if stated.shape is not None and list(stated.shape) != extents:
            mistakes.append(f"lattice.shape = {list(stated.shape)}, but the configurations have the shape {extents}")
        if stated.beta is not None and beta is not None and not math.isclose(stated.beta, beta, rel_tol=BETA_ROUNDING):
            mistakes.append(f"lattice.beta = {stated.beta}, but the configurations were made at β = {beta}")
        if mistakes:
            raise refusal(mistakes)
        return self._changed("lattice", group=group, shape=extents, beta=beta if stated.beta is None else stated.beta)

    def _changed(self, section: str, **changes: Any) -> "Settings":
        """With the gauge-fixing method filled in too, since the shape is known by now."""
        table = self.model_dump()
        table[section] |= changes
        if self.gauge_fixing:
            table["gauge_fixing"]["method"] = self.gauge_fixing.method_on(table["lattice"]["shape"])
        return validated(table, type(self))


def theory_of(settings: Settings, origins: Sequence[Theory] = ()) -> Theory:
    """Of the settings that `for_run` gave, or `for_measure` for configurations whose files state these `origins`."""
    lattice, label = settings.lattice, getattr(settings, "ensemble", None)
    assert lattice.shape is not None
    actions = {each.action for each in origins} if origins else {"wilson"}
    labels = {label} if isinstance(label, str) else {each.label for each in origins}  # a script may own that name
    if len(stated := {*actions, lattice.action} - {None}) > 1:
        known = " and ".join(sorted(filter(None, actions)))
        given = f"lattice.action = {lattice.action}, but " * bool(lattice.action)
        raise refusal([given + ("the configurations have the action " if origins else "`run` generates only ") + known])
    if len(named := sorted(filter(None, labels))) > 1:
        raise refusal([f"the configurations belong to the ensembles {' and '.join(named)}: measure each by itself"])
    action = lattice.action or (stated.pop() if stated and None not in actions else None)
    quenched = all(each.quenched for each in origins)
    return Theory(group_named(lattice.group), lattice.shape, lattice.beta, action, min(named, default=None), quenched)


def validated(table: dict[str, Any], model: type[Settings], earlier: Sequence[str] = (), source: str = "") -> Settings:
    """The settings in a table, or one error with all its mistakes and the `earlier` ones."""
    shape = None
    with suppress(KeyError, TypeError, ValueError):  # the validation reports a bad shape
        shape = values.shape(table["lattice"]["shape"])
    try:
        settings = model.model_validate(table, context=shape)
    except ValidationError as error:
        listed = [describe(detail, model) for detail in error.errors(include_url=False)[:MOST_LISTED]]
        raise refusal([*earlier, *listed], source, unlisted=error.error_count() - len(listed)) from None
    measuring = (section for _, section in settings if isinstance(section, Measuring))
    if mistakes := [*earlier, *(mistake for each in measuring for mistake in each.settle_in(settings))]:
        raise refusal(mistakes, source)
    return settings
