"""The sections of a run file that say what to measure: the package's own, and those that a script adds."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Any

from pydantic import create_model

from hpclat.correlators import BUILT_IN, RESERVED
from hpclat.correlators.correlator import Correlator
from hpclat.correlators.keys import momenta_key, momenta_type
from hpclat.correlators.observable import Observable
from hpclat.correlators.scripts import Own, observable_of
from hpclat.errors import InputError
from hpclat.settings import Settings
from hpclat.settings.keys import recognise
from hpclat.settings.values import Label
from hpclat.stages import STAGES

AT_THE_ROOT = ("completed", "configuration", "fingerprint", "plaquette", "polyakov", "symmetry")  # of the results


def run_file_with(own: Iterable[Own] | Own = ()) -> type[Settings]:
    """The model of a run file. A script's correlator needs its section, and a function's may be left out.

    A script may use any name that was free in the first releases. What is built in under that name then gives way.
    """
    fields: dict[str, Any] = {}
    for given in own if isinstance(own, Iterable) and not isinstance(own, str | Observable) else [own]:
        kind = section_for(given)
        taken = [*Settings.model_fields, *RESERVED, *fields, *AT_THE_ROOT]
        if recognise(kind.name, taken) or hasattr(Settings, kind.name):
            raise InputError(f"the name {kind.name!r} is taken: give your correlator another")
        fields[kind.name] = (kind, ... if issubclass(kind, Correlator) else kind())
    if not fields:
        return built_in()
    kept = {name: field for name, field in built_in_fields().items() if not recognise(name, fields)}
    return create_model("RunFile", __base__=Settings, **kept, **fields)


@cache
def built_in() -> type[Settings]:
    return create_model("RunFile", __base__=Settings, **built_in_fields())


@cache
def built_in_fields() -> dict[str, Any]:
    kinds: dict[str, Any] = {"ensemble": Label} | {name: with_keys(kind) for name, kind in BUILT_IN.items()}
    kinds |= {name: kind for stage in STAGES for name, kind in stage.sections.items()}
    return {name: (kind | None, None) for name, kind in kinds.items()}


def with_keys(kind: type[Observable]) -> type[Observable]:
    if not issubclass(kind, Correlator):
        return kind
    fields: dict[str, Any] = {momenta_key(kind.legs): (momenta_type(kind.legs), ...)}
    return create_model(kind.__name__, __base__=kind, **fields)


def section_for(own: Any) -> type[Observable]:
    kind = with_keys(observable_of(own))
    if not re.fullmatch(r"[A-Za-z]\w{0,63}", str(kind.name), re.ASCII):
        raise InputError(
            f"a correlator's name has letters, digits and _, as a function's from `def`, not {kind.name!r}"
        )
    return kind
