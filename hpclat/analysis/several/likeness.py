"""Whether some ensembles differ in their spacing alone, as a comparison of spacings assumes."""

import ast
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.ensemble.scale import HBAR_C
from hpclat.analysis.ensemble.scale_choice import OWN_SCALE
from hpclat.errors import InputError, Undefined
from hpclat.statistics.curve import Curve

SAME_SPACING, SAME_TEMPERATURE, SAME_BOX, SAME_PION = 1.03, 1.05, 1.15, 1.1  # the largest ratios
BOX_MATTERS_BELOW = 3  # times the smallest box's lowest momentum
SAME_DIRECTION = 0.25  # in p^[4]/p⁴, which is 1 on an axis and 1/d on the diagonal
GAUGE_CHOICES = "copies", "method", "centre", "half_link_phase"


def by_spacing(given: Iterable[Ensemble] | Mapping[str, Ensemble]) -> dict[str, Ensemble]:
    """By name, from the coarsest to the finest, once they are known to be of one theory and at several spacings."""
    listed = list(given.values() if isinstance(given, Mapping) else given if isinstance(given, Iterable) else [given])
    if not all(isinstance(each, Ensemble) for each in listed):
        raise InputError(f"this takes a list of ensembles, as `load` gives them, not {reprlib.repr(given)}")
    for one, other in combinations(listed, 2):
        if (one.group, len(one.shape)) != (other.group, len(other.shape)):
            raise InputError(f"{one.name} and {other.name} differ in their group or dimension")
        if shared := {path.resolve() for path in one.paths} & {path.resolve() for path in other.paths}:
            raise InputError(f"{one.name} and {other.name} both have {shared.pop()}, which would count twice")
    if levels(listed).max(initial=0) < 1:
        spacings = ", ".join(f"{each.name} has {each.spacing.value * HBAR_C:.4g} fm" for each in listed)
        raise InputError(f"this needs ensembles at two spacings or more, and {spacings or 'there are none'}")
    names = [str(name) for name in given] if isinstance(given, Mapping) else [each.name for each in listed]
    names = [f"{name} ({j})" if names.count(name) > 1 else name for j, name in enumerate(names, 1)]
    return dict(sorted(zip(names, listed, strict=True), key=lambda item: -item[1].spacing.value))


def spacings_of(ensembles: Iterable[Ensemble]) -> Iterator[Obs]:
    """In GeV⁻¹. An ensemble that has none is refused."""
    for each in ensembles:
        if isinstance(each.spacing, Undefined):
            raise InputError(f"{each.name} has no physical units: {each.spacing.reason}")
        yield each.spacing


def levels(ensembles: Iterable[Ensemble]) -> NDArray[np.intp]:
    """Each one's place among the distinct spacings, where the coarsest has 0."""
    spacings = np.array([each.value for each in spacings_of(ensembles)])
    distinct: list[float] = []
    for each in sorted(spacings, reverse=True):
        if not distinct or distinct[-1] > SAME_SPACING * each:
            distinct.append(each)
    return np.sum(spacings[:, None] <= distinct[1:], axis=1)


def box(ensemble: Ensemble) -> float:
    """The shortest spatial extent, in GeV⁻¹."""
    return min(ensemble.shape[:-1]) * ensemble.spacing.value


def box_doubt(ensembles: Iterable[Ensemble]) -> str:
    sizes = [box(each) * HBAR_C for each in ensembles]
    differ = max(sizes) > SAME_BOX * min(sizes)
    return f"the boxes differ too much in size, from {min(sizes):.2f} to {max(sizes):.2f} fm" if differ else ""


def box_matters_below(ensembles: Iterable[Ensemble]) -> float:
    """A momentum in GeV."""
    return BOX_MATTERS_BELOW * 2 * np.pi / min(map(box, ensembles))


def differences(ensembles: Sequence[Ensemble], has_quarks: bool) -> Iterator[str]:
    """What else sets them apart, at every momentum. Valence quarks count only for a quantity that has them."""
    if has_quarks:
        yield from quark_differences(ensembles)
    if len({each.scale.origin for each in ensembles if each.scale.origin.startswith(OWN_SCALE)}) > 1:
        yield "the ensembles take their scales from different lengths, or from different values of one"
    if len(actions := {each.theory.action or "wilson" for each in ensembles}) > 1:
        yield f"the actions differ ({', '.join(sorted(actions))}), so their artefacts need not lie on one line"
    for key in GAUGE_CHOICES:
        if len(chosen := {str(each.choices[key]) for each in ensembles if key in each.choices}) > 1:
            kind = "the gluon fields are defined" if key == "half_link_phase" else "the Gribov copies are chosen"
            yield f"{kind} in different ways, with {key} = {' and '.join(sorted(chosen))}"
    temperatures = [each.temperature.value if each.is_thermal else 0 for each in ensembles]
    if max(temperatures) > SAME_TEMPERATURE * min(temperatures):
        yield f"the temperatures differ, from {1000 * min(temperatures):.0f} to {1000 * max(temperatures):.0f} MeV"


def quark_differences(ensembles: Sequence[Ensemble]) -> Iterator[str]:
    if len({bool(each.choices.get("csw")) for each in ensembles}) > 1:
        yield "only some of the quarks have a clover term, so their artefacts need not lie on one line"
    masses = np.array(
        [each.pion.mass.value / each.spacing.value if "pion" in each.measured else np.nan for each in ensembles]
    )
    if np.isnan(masses).any():
        yield "the quarks' masses are taken to agree, which only [pion] on each ensemble would show"
    elif masses.max() > SAME_PION * masses.min():
        yield f"the pions' masses differ, from {1000 * masses.min():.0f} to {1000 * masses.max():.0f} MeV"
    elif any(each.pion.mass.doubt for each in ensembles):
        yield "a pion's mass is in doubt, so the quarks' masses may differ"


def directions_differ(ensembles: Sequence[Ensemble], curves: Sequence[Curve], at: NDArray) -> NDArray[np.bool_]:
    """One cut leaves momenta of different directions if the runs measured different ones, or in different boxes."""
    found = []
    if len({label for curve in curves for label in curve.about.get("line", ())}) > 1:
        return np.ones(len(at), bool)
    for ensemble, curve in zip(ensembles, curves, strict=True):
        if "momenta" not in curve.about:
            return np.zeros(len(at), bool)
        moving = curve[curve.x > 0]
        p = np.array([ast.literal_eval(each) for each in moving.about["momenta"].tolist()]) / ensemble.shape
        fourth = np.sum(p**4, axis=1) / np.sum(p**2, axis=1) ** 2
        found.append(Curve(moving.x, fourth.tolist()).at(at).values)
    return np.ptp(found, axis=0) > SAME_DIRECTION
