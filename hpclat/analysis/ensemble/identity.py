"""Which files are of one ensemble: those that agree in all that can change an expectation value."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hpclat.analysis.ensemble.results_file import Results
from hpclat.groups import DEFAULT_GROUP

# Up to these, the gauge condition and the solution are off by 1e-5 or less: θ is a square.
HARMLESS = {"theta": 1e-10, "tolerance": 1e-5}
TOLERANCES = ("theta", "e6", "tolerance")

Choices = dict[str, object]


@dataclass
class Variant:
    files: list[Results]
    choices: Choices


def choices(file: Results) -> Choices:
    """Only those that bear on what the file measured. One that it does not record has its default."""
    found: Choices = {}
    if file.measured:
        defaults = {"copies": 1, "method": "overrelaxation", "centre": "keep", "theta": 1e-14, "e6": "none"}
        found |= {key: file.setting("gauge_fixing", key) or default for key, default in defaults.items()}
    for each in file.measured.values():
        found |= {key: str(value).lower() if isinstance(value, bool) else value for key, value in each.keys.items()}
    if any(each.legs and "ghost" in each.legs.kinds for each in file.measured.values()):
        found["tolerance"] = file.setting("solver", "tolerance") or 1e-10
    return found


def equivalent(key: str, one: object, other: object) -> bool:
    """e6 only adds to what θ demands."""
    harmless = key in HARMLESS and all(isinstance(each, float) and each <= HARMLESS[key] for each in (one, other))
    return one == other or harmless or key == "e6"


def ensembles(files: Sequence[Results]) -> dict[str, list[Results]]:
    """The files by the name of their ensemble, which shows the choices in which any of them differ."""
    by_lattice: dict[str, list[Variant]] = {}
    for file in files:
        join(file, by_lattice.setdefault(lattice_name(file, files), []))
    variants = [variant for each in by_lattice.values() for variant in each]
    differing = dict.fromkeys(key for one in variants for other in variants for key in conflicts(one, other.choices))
    named = {
        " ".join([name, *(f"{key}={each.choices[key]}" for key in differing if key in each.choices)]): each.files
        for name, own in by_lattice.items()
        for each in own
    }
    return dict(sorted(named.items(), key=lambda item: files.index(item[1][0])))


def lattice_name(file: Results, files: Sequence[Results]) -> str:
    """Without β, a chain can be the replica of no other."""
    first = next(each for each in files if each.replica == file.replica)
    coupling = f"({first.path})" if math.isnan(file.beta) else f"beta={file.beta:.12g}"
    group = "" if all(each.group is DEFAULT_GROUP for each in files) else f"{file.group} "
    return f"{group}{'x'.join(map(str, file.shape))} {coupling}"


def join(file: Results, variants: list[Variant]) -> None:
    """Add a file to a variant that it fits, if possible one that has its chain."""
    own = choices(file)
    fitting = [variant for variant in variants if not conflicts(variant, own)]
    if not fitting:
        variants.append(Variant([file], own))
        return
    chosen = max(fitting, key=lambda variant: any(each.replica == file.replica for each in variant.files))
    chosen.files.append(file)
    chosen.choices = own | chosen.choices


def conflicts(variant: Variant, other: Choices) -> list[str]:
    return [key for key, value in variant.choices.items() if key in other and not equivalent(key, value, other[key])]


def tolerance_warnings(files: Sequence[Results]) -> Iterator[str]:
    for key in TOLERANCES:
        values = {own[key]: file.path for file in files if key in (own := choices(file))}
        if len(values) > 1:
            listed = " and ".join(f"{path} ({key} = {value})" for value, path in values.items())
            yield f"{listed} merge, though they were not converged alike"
