"""The sections of a run file that say what to measure: the package's own, and those that a script adds."""

import inspect
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import Any

from pydantic import create_model

from hpclat.correlators import BUILT_IN, RESERVED
from hpclat.correlators.correlator import Correlator
from hpclat.correlators.function import Function
from hpclat.correlators.keys import momenta_key, momenta_type
from hpclat.correlators.observable import Observable
from hpclat.errors import InputError
from hpclat.settings import Settings
from hpclat.settings.keys import recognise
from hpclat.settings.values import Label
from hpclat.stages import STAGES
from hpclat.symmetry.legs import Legs

Own = type[Correlator] | Callable[..., Any]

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
    kind: type[Observable]
    if isinstance(own, type) and issubclass(own, Correlator):
        require_complete(own)
        kind = with_keys(own)
    elif callable(own) and not isinstance(own, type):
        kind = create_model("Function", __base__=Function)
        kind.name, kind.function = getattr(own, "__name__", repr(own)), own
    else:
        raise InputError(f"correlators are subclasses of Correlator, or functions of the links, not {own!r:.80}")
    if not re.fullmatch(r"[A-Za-z]\w{0,63}", str(kind.name), re.ASCII):
        raise InputError(
            f"a correlator's name has letters, digits and _, as a function's from `def`, not {kind.name!r}"
        )
    kind.is_a_scripts = True
    with suppress(OSError, TypeError):  # typed at a prompt, or compiled
        kind.code = inspect.getsource(getattr(own, "bare", own))
    return kind


def require_complete(own: type[Correlator]) -> None:
    lacks = [name for name in ("name", "legs") if not hasattr(own, name)] + sorted(own.__abstractmethods__)
    if lacks:
        raise InputError(f"the correlator {own.__name__} lacks `{'` and `'.join(lacks)}`")
    if not isinstance(own.legs, Legs):
        raise InputError(f"{own.__name__}.legs must be a Legs, such as Legs(['gluon', 'gluon']), not {own.legs!r:.80}")
    if own.legs.of_kind("quark") or len(own.legs.of_kind("ghost")) not in (0, 2):
        raise InputError(f"{own.__name__}: hpclat measures gluon legs, with one pair of ghost legs or none")
