"""Which scale each ensemble gets."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

from pyerrors import Obs

from hpclat.analysis.ensemble.chains import same_beta
from hpclat.analysis.ensemble.results_file import Results, measured_in
from hpclat.analysis.ensemble.scale import (
    Choice,
    Given,
    Reference,
    Scale,
    from_spacing,
    from_string_tension,
    measurable_lengths,
    no_scale,
)
from hpclat.analysis.ensemble.wilson_scale import wilson_scale
from hpclat.errors import InputError, Undefined
from hpclat.groups import DEFAULT_GROUP
from hpclat.statistics.gamma_method import derive

Scales: TypeAlias = Given | Mapping[float, Given] | None
OWN_SCALE = "from its own"  # how the origin of a scale begins that an ensemble measured for itself


def chosen_scales(firsts: Sequence[Results], spacing: Scales, a_sqrt_sigma: Scales) -> list[Choice | None]:
    """For the first file of each ensemble, what the user asks for."""
    spacings = assigned(firsts, "the spacing", spacing, from_spacing)
    tensions = assigned(firsts, "a√σ", a_sqrt_sigma, from_string_tension)
    if both := spacings.keys() & tensions.keys():
        raise InputError(f"both the spacing and a√σ are given for {both.pop().path}: give one of them")
    return [(spacings | tensions).get(file) for file in firsts]


def assigned(
    firsts: Sequence[Results], name: str, given: Scales, read: Callable[[Given, str], Choice]
) -> dict[Results, Choice]:
    if given is None:
        return {}
    found: dict[Results, Choice] = {}
    for beta, value in given.items() if isinstance(given, Mapping) else [(None, given)]:
        files = [
            file for file in firsts if beta is None or (isinstance(beta, Real) and same_beta(file.beta, float(beta)))
        ]
        if not files:
            raise InputError(f"{name} is given for β = {beta!r}, which no file has")
        choice = read(value, f"at beta={files[0].beta}")
        if isinstance(choice, Scale):
            require_one_theory(files, name)
        found |= dict.fromkeys(files, choice)
    return found


def require_one_theory(files: Sequence[Results], name: str) -> None:
    first = files[0]
    if any(file.replica != first.replica and not same_beta(file.beta, first.beta) for file in files):
        raise InputError(f"the ensembles differ in β, so give {name} for each β, as BETA=VALUE")
    if any(file.group is not first.group for file in files):
        raise InputError(f"ensembles of different groups cannot share {name}: load them apart")
    if any(file.theory.c1 != first.theory.c1 for file in files):
        raise InputError(f"ensembles of different actions cannot share {name}: load them apart")


def scale_of(files: Sequence[Results], plaquette: Obs, choice: Choice | None, analysis: Callable[[str], Any]) -> Scale:
    """The scale that was chosen, or else the built-in one where it is known to hold."""
    if isinstance(choice, Scale):
        return choice
    if isinstance(choice, Reference):
        return measured_scale(files, choice, analysis)
    theory = files[0].theory
    if theory.c1:
        scale = no_scale(f"the built-in scales are for Wilson's action, and this is the {theory.action} action")
    else:
        scale = wilson_scale(theory.group, theory.dimensions, files[0].beta, plaquette)
    if choice == "wilson":
        return scale if isinstance(scale.spacing, Obs) else scale._replace(warning=scale.origin)
    if all(file.theory.quenched for file in files) or not isinstance(scale.spacing, Obs):
        return scale
    if theory.group is DEFAULT_GROUP and theory.dimensions < 4:  # nobody publishes such ensembles with quarks
        return scale._replace(origin=f"{scale.origin}, assuming Wilson's action without quarks")
    return no_scale(
        "β does not say which action and sea quarks made these configurations (for Wilson's action without quarks, "
        "say --spacing wilson)"
    )


def measured_scale(files: Sequence[Results], reference: Reference, analysis: Callable[[str], Any]) -> Scale:
    """a is the physical length over the measured one, which stays correlated with all else on its chains."""
    name = measurable_lengths()[reference.name]
    measured = measured_in(files).get(name)
    if not measured or not measured.is_built_in:
        raise InputError(
            f"{files[0].path}: the spacing from {reference.name} needs [{name}] in the run file, and enough "
            "measurements of it. A further results file of the same configurations may bring it"
        )
    length = measured.derived.scales[reference.name](analysis(name))
    if isinstance(length, Undefined):
        reason = f"{reference.name} cannot set the scale: {length.reason}"
        return Scale(Undefined(reason), reason, reason)
    spacing = derive(lambda physical, lattice: physical / lattice, reference.length, length)
    warning = f"the spacing is in doubt, since {doubt}" if (doubt := getattr(length, "doubt", "")) else ""
    return Scale(spacing, f"{OWN_SCALE} {reference.name}, taken to be {reference.text}", warning)
