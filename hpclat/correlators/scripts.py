"""What a script hands over, as an observable. The results describe it, so that its analysis needs none of its code."""

from __future__ import annotations

import inspect
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import create_model

from hpclat.correlators.amputation import WithLegs, leg_datasets, with_legs
from hpclat.correlators.correlator import Correlator, Dressing
from hpclat.correlators.derived import Derived, Means, Quantity
from hpclat.correlators.modes import Modes
from hpclat.correlators.observable import Observable, Row, Shape, Values
from hpclat.errors import InputError
from hpclat.settings import Settings
from hpclat.stages.landau import LandauGauge
from hpclat.stages.stage import Needs, Stage
from hpclat.symmetry.legs import Legs
from hpclat.theory import Theory

if TYPE_CHECKING:
    from hpclat.statistics.curve import Curve

Own = type[Correlator] | Callable[..., Any]
T = TypeVar("T")

DRESSING = "its-dressing"  # an attribute of the results, under a name that no key of a script can have


def observable_of(own: Any) -> type[Observable]:
    kind: type[Observable]
    sources = [getattr(own, "bare", own)]
    if isinstance(own, type) and issubclass(own, Correlator):
        require_complete(own)
        dressings = declared(own, Dressing)
        kind = create_model(own.__name__, __base__=(own, Dressed) if dressings else own)
        if issubclass(kind, Dressed):
            kind.declaration = dressings[0]
            sources.append(dressings[0].tree_level)
    elif callable(own) and not isinstance(own, type):
        kind = create_model("Function", __base__=Function)
        kind.name, kind.function = getattr(own, "__name__", repr(own)), own
    else:
        raise InputError(f"correlators are subclasses of Correlator, or functions of the links, not {own!r:.80}")
    kind.is_a_scripts, kind.own_needs = True, [*declared(own, Needs), Needs()][0]
    if issubclass(kind, Correlator) and kind.legs.of_kind("ghost") and not kind.own_needs.gauge_fixed:
        raise InputError(f"{own.__name__}: ghost legs need Landau gauge, so gauge_fixed cannot be false")
    with suppress(OSError, TypeError):  # typed at a prompt, or compiled
        kind.code = "\n".join(map(inspect.getsource, sources))
    return kind


def declared(own: Any, kind: type[T]) -> list[T]:
    """A script's attributes of one kind. Their names are its own choice, so that none is newly taken."""
    members = inspect.getmembers_static(own)
    return [value for _, value in members if isinstance(value, kind) and value is not Observable.own_needs]


def declarations(attributes: Mapping[str, Any]) -> list[Any]:
    """What a group of the results says of a script's `Needs` and `Dressing`, and a run cannot change."""
    return [attributes.get("flow-time"), attributes.get("gauge-fixed"), DRESSING in attributes]


def require_complete(own: type[Correlator]) -> None:
    lacks = [name for name in ("name", "legs") if not hasattr(own, name)] + sorted(own.__abstractmethods__)
    if lacks:
        raise InputError(f"the correlator {own.__name__} lacks `{'` and `'.join(lacks)}`")
    if not isinstance(own.legs, Legs):
        raise InputError(f"{own.__name__}.legs must be a Legs, such as Legs(['gluon', 'gluon']), not {own.legs!r:.80}")
    if own.legs.of_kind("quark") or len(own.legs.of_kind("ghost")) not in (0, 2):
        raise InputError(f"{own.__name__}: hpclat measures gluon legs, with one pair of ghost legs or none")
    if len(declared(own, Dressing)) > 1 or len(declared(own, Needs)) > 1:
        raise InputError(f"{own.__name__} may have one Dressing and one Needs, and no more")


class Dressed(WithLegs):
    """What a correlator with a `Dressing` also stores: its tree level, and the propagators of its legs."""

    declaration: ClassVar[Dressing]

    def stores_legs(self) -> bool:
        return True

    def attributes(self) -> dict[str, Any]:
        described = {name: value for name, value in vars(self.declaration).items() if name != "tree_level"}
        return super().attributes() | {DRESSING: json.dumps(described)}

    def rows(self, theory: Theory, settings: Settings) -> dict[str, Row]:
        self._tree_level(theory.shape)  # so that a mistake in it shows before any work
        return super().rows(theory, settings)

    def constants(self, theory: Theory, settings: Settings) -> Values:
        return super().constants(theory, settings) | {"tree_level": self._tree_level(theory.shape)}

    def _tree_level(self, shape: Shape) -> NDArray[np.complex128]:
        points = self.tasks(shape)
        V = np.asarray(self.declaration.tree_level(shape, *points.swapaxes(0, 1)), complex)
        expected = (len(points), *self.legs.tensor_shape(len(shape)))
        if V.shape not in (expected, expected[1:]) or not np.isfinite(V).all():
            raise InputError(f"{self.name}: its tree level must be finite and have the shape {expected}, not {V.shape}")
        if min(np.abs(V.real).max(), np.abs(V.imag).max()) > 1e-12 * np.abs(V).max():
            raise InputError(f"{self.name}: reflections allow only a tree level that is real, or else imaginary")
        return np.broadcast_to(V, expected)


def dressing(legs: Legs, means: Means) -> Curve:
    """V†·Γ over the same for Γ = V with full propagators on its legs. The gluons' own vertices carry 2β/N."""
    V = means.constant("tree_level")
    is_real = np.abs(V.real).max() >= np.abs(V.imag).max()
    W = V.real if is_real else V.imag
    ratio = means.along_tree_level(W, "real" if is_real else "imag") / with_legs(means, legs, W)
    return ratio if legs.of_kind("ghost") else ratio / means.normalisation()


def derived_from(name: str, legs: Legs | None, attributes: Mapping[str, Any], own: Own | None = None) -> Derived:
    """What the results say of a script's correlator, and the further quantities of its class if that is at hand."""
    quantities, symbol = declared(own, Quantity) if legs else [], ""
    if legs and DRESSING in attributes:
        said = json.loads(attributes[DRESSING])
        symbol = said["symbol"]
        definition = f"{symbol} is the amputated {name} along the tree level that its script gave."
        label, meaning, formula = said["label"] or symbol, f"{name} dressing function", partial(dressing, legs)
        last = list(leg_datasets(legs))[-1]
        quantities.insert(
            0, Quantity(symbol, label, meaning, formula, definition, invariant=said["invariant"], needs=last)
        )
    exhibits = getattr(own, "exhibits", None)
    return Derived(name, tuple(quantities), dressing=symbol, curves=bool(quantities), exhibits=exhibits)


class Function(Observable):
    """A plain function of the links. One rank calls it, on the whole lattice."""

    function: ClassVar[Callable[[NDArray[Any]], Any]]

    def asks_for(self) -> tuple[type[Stage], ...]:
        return (LandauGauge,) if self.own_needs.gauge_fixed else ()

    def rows(self, theory: Theory, settings: Settings) -> dict[str, Row]:
        """The results file is laid out before the first configuration exists, so it is tried on random links."""
        group, shape = theory.group, theory.shape
        some = np.stack(
            group.unitarised(tuple(np.random.default_rng(0).normal(size=(group.components, 1009)))), axis=-1
        )
        value = self._value(group.as_array(np.resize(some, (*shape, len(shape), group.components))))
        return {"value": Row(value.shape, complex if np.iscomplexobj(value) else float)}

    def tasks(self, shape: Shape) -> NDArray[np.int64]:
        return np.zeros(1, np.int64)

    def measure(self, modes: Modes, tasks: NDArray[np.int64]) -> Values:
        with modes.apart():
            return {"value": self._value(modes.links())} if len(tasks) else {}

    def _value(self, links: NDArray[Any]) -> NDArray[Any]:
        returned = type(self).function(links)
        try:
            value = np.asarray(returned)
        except ValueError:  # ragged
            value = np.asarray(None)
        if value.dtype.kind not in "biufc" or not value.size:
            raise InputError(f"{self.name} must return a number or an array of numbers, not {returned!r:.80}")
        return value
