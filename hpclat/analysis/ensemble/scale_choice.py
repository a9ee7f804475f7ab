"""Which scale each ensemble gets."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import TypeAlias

from pyerrors import Obs

from hpclat.analysis.ensemble.chains import same_beta
from hpclat.analysis.ensemble.results_file import Results, by_replica
from hpclat.analysis.ensemble.scale import Choice, Given, Scale, from_spacing, from_string_tension, no_scale
from hpclat.analysis.ensemble.wilson_scale import wilson_scale
from hpclat.errors import InputError
from hpclat.groups import DEFAULT_GROUP

Scales: TypeAlias = Given | Mapping[float, Given] | None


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
        if choice != "wilson":
            require_one_theory(files, name)
        found |= dict.fromkeys(files, choice)
    return found


def require_one_theory(files: Sequence[Results], name: str) -> None:
    first = files[0]
    if any(file.replica != first.replica and not same_beta(file.beta, first.beta) for file in files):
        raise InputError(f"the ensembles differ in β, so give {name} for each β, as BETA=VALUE")
    if any(file.group is not first.group for file in files):
        raise InputError(f"ensembles of different groups cannot share {name}: load them apart")


def scale_of(files: Sequence[Results], plaquette: Obs, choice: Choice | None) -> Scale:
    if isinstance(choice, Scale):
        return choice
    first = files[0]
    scale = wilson_scale(first.group, len(first.shape), first.beta, plaquette)
    if choice == "wilson":
        return scale if isinstance(scale.spacing, Obs) else scale._replace(warning=scale.origin)
    if all(any(map(is_wilson, chain)) for chain in by_replica(files).values()) or not isinstance(scale.spacing, Obs):
        return scale
    return no_scale("β does not say which action made these configurations (for Wilson's, say --spacing wilson)")


def is_wilson(file: Results) -> bool:
    """Stored SU(2) configurations in two and three dimensions are taken to be, unless the file says otherwise."""
    presumed = file.command == "run" or (file.group is DEFAULT_GROUP and len(file.shape) < 4)
    return file.action == "wilson" if file.action else presumed
