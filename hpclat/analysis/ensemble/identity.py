"""Which files are of one ensemble: those that agree in all that can change an expectation value."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations, product
from pathlib import Path

import numpy as np
from scipy import special
from scipy.cluster.hierarchy import fcluster, linkage

from hpclat.analysis.ensemble.chains import same_beta, share
from hpclat.analysis.ensemble.results_file import Results, by_replica, plaquette
from hpclat.errors import InputError
from hpclat.groups import DEFAULT_GROUP
from hpclat.statistics.binning import FEWEST_SAMPLES
from hpclat.statistics.gamma_method import Summary, summary
from hpclat.theory import checked_action

# Up to these, the gauge condition and the solution are off by 1e-5 or less: θ is a square.
HARMLESS = {"theta": 1e-10, "tolerance": 1e-5, "fermion.tolerance": 1e-5}
TOLERANCES = ("theta", "e6", "tolerance")
CHANCE = 1e-5  # the probability below which two plaquettes clearly disagree: 4.4σ for long chains

Choices = dict[str, object]


@dataclass
class Identity:
    """The files of one ensemble, and the choices that they share."""

    files: list[Results]
    choices: Choices
    name: str = ""
    warnings: list[str] = field(default_factory=list)

    def suits(self, file: Results) -> bool:
        return not conflicts(self.choices, choices(file))

    def has_chain(self, file: Results) -> bool:
        return any(member.replica == file.replica for member in self.files)

    def add(self, file: Results) -> None:
        self.files.append(file)
        self.choices = choices(file) | self.choices


def name_action(files: Sequence[Results], action: object) -> None:
    """Give files the action that the user states for them."""
    stated = checked_action(action)
    for file in files:
        if file.theory.action not in (None, stated):
            raise InputError(f"{file.path} records the action {file.theory.action}, not {stated}: load it apart")
        file.theory = file.theory._replace(action=stated)


def choices(file: Results) -> Choices:
    """Only those that bear on what the file measured. One that it does not record has its default."""
    found: Choices = {}
    if file.depends_on_gauge:
        defaults = {"copies": 1, "method": "overrelaxation", "centre": "keep", "theta": 1e-14, "e6": "none"}
        found |= {key: file.setting("gauge_fixing", key) or default for key, default in defaults.items()}
    for each in file.measured.values():
        found |= {key: str(value).lower() if isinstance(value, bool) else value for key, value in each.keys.items()}
    if any(each.legs and "ghost" in each.legs.kinds for each in file.measured.values()):
        found["tolerance"] = file.setting("solver", "tolerance") or 1e-10
    if "kappa" in found:
        found["fermion.tolerance"] = file.setting("fermion", "tolerance") or 1e-8
    return found


def conflicts(ours: Choices, theirs: Choices) -> list[str]:
    return [key for key, value in ours.items() if key in theirs and not equivalent(key, value, theirs[key])]


def equivalent(key: str, one: object, other: object) -> bool:
    """e6 only adds to what θ demands."""
    harmless = key in HARMLESS and all(isinstance(each, float) and each <= HARMLESS[key] for each in (one, other))
    return one == other or harmless or key == "e6"


def same_theory(one: Results, other: Results, merge: bool) -> bool:
    """A chain without a β is the replica of no other, unless a label or the user says so."""
    ours, theirs = one.theory, other.theory
    if (ours.group, ours.shape, ours.c1, ours.label) != (theirs.group, theirs.shape, theirs.c1, theirs.label):
        return False
    is_vouched_for = merge or ours.label is not None or one.replica == other.replica
    return same_beta(one.beta, other.beta) or (is_vouched_for and ours.beta is None and theirs.beta is None)


def chance_of(one: Summary, other: Summary) -> float:
    """That two means differ by so much. Welch's test allows for the few measurements behind a short chain's error."""
    variances = one.error**2, other.error**2
    if math.isnan(one.tau_int) and math.isnan(other.tau_int):  # neither fluctuates
        return float(math.isclose(one.value, other.value, abs_tol=1e-7))
    counts = [max((each.samples or 0) / (2 * each.tau_int) - 1, FEWEST_SAMPLES - 1) for each in (one, other)]
    dof = sum(variances) ** 2 / np.nansum(np.square(variances) / counts)
    return float(2 * special.stdtr(dof, -abs(one.value - other.value) / math.sqrt(sum(variances))))


def theories(files: Sequence[Results], merge: bool) -> Iterator[tuple[list[Results], list[str]]]:
    """The files by theory, each with a warning if only its plaquette tells it from an earlier one.

    Files do not say what sea quarks made foreign configurations. So those that agree best in their plaquettes are
    joined first, as long as no two of a group clearly disagree.
    """
    chains = by_replica(files)
    mean = cache(lambda replica: summary(plaquette(chains[replica])[0]))

    def chance(one: Results, other: Results) -> float:
        if not same_theory(one, other, merge):
            return -1.0
        is_known = merge or one.theory.label is not None or (one.theory.quenched and other.theory.quenched)
        return 1.0 if is_known or one.replica == other.replica else chance_of(mean(one.replica), mean(other.replica))

    distances = [1 - chance(*pair) for pair in combinations(files, 2)]
    places = fcluster(linkage(distances, "complete"), 1 - CHANCE, "distance") if distances else [0]
    groups = [
        [file for file, own in zip(files, places, strict=True) if own == place] for place in dict.fromkeys(places)
    ]
    for number, group in enumerate(groups):
        pairs = ((one, other) for earlier in groups[:number] for one in earlier for other in group)
        doubted = next((pair for pair in pairs if 0 <= chance(*pair) < CHANCE), None)
        yield group, [kept_apart({file: mean(file.replica) for file in doubted})] if doubted else []


def kept_apart(plaquettes: dict[Results, Summary]) -> str:
    both = " and ".join(f"{file.path} ({mean.value:.6f} ± {mean.error:.6f})" for file, mean in plaquettes.items())
    return (
        f"the plaquettes of {both} disagree, so they are kept apart: their sea quarks or actions may differ. If they "
        "are one ensemble, say so with --merge or merge=True, or give both one label"
    )


def ensembles(files: Sequence[Results], merge: bool) -> list[Identity]:
    """The files by ensemble, in their order. With `merge` the user vouches that their theories are one."""
    vouched_for = defaultdict(list)
    for file in (file for file in files if merge or file.theory.label):
        vouched_for[file.group, file.shape, merge or file.theory.label].append(file)
    for group in vouched_for.values():
        share(group)
    found: list[Identity] = []
    for group, warnings in theories(files, merge):
        first, *others = by_choices(group)
        first.warnings += warnings
        found += [first, *others]
    found.sort(key=lambda each: files.index(each.files[0]))
    for each in found:
        refuse_namesakes(each.files)
    give_names(found)
    return found


def by_choices(files: Sequence[Results]) -> list[Identity]:
    """Each file joins an ensemble that it suits, if possible one that has its chain."""
    found: list[Identity] = []
    for file in files:
        if suitable := [each for each in found if each.suits(file)]:
            max(suitable, key=lambda each: each.has_chain(file)).add(file)
        else:
            found.append(Identity([file], choices(file)))
    # What does not depend on a choice, as the flow does not on κ, serves every ensemble on its chain.
    for each, file in product(found, files):
        if file not in each.files and each.has_chain(file) and each.suits(file):
            each.add(file)
    return found


def give_names(found: Sequence[Identity]) -> None:
    """Each is its label or its lattice, with the choices in which any differ, and what else tells it apart."""
    shows_group = any(each.files[0].group is not DEFAULT_GROUP for each in found)
    pairs = combinations(found, 2)
    differing = dict.fromkeys(key for one, other in pairs for key in conflicts(one.choices, other.choices))
    options = [
        [
            " ".join([name, *(f"{key}={each.choices[key]}" for key in differing if key in each.choices)])
            for name in possible_names(each.files[0], shows_group)
        ]
        for each in found
    ]
    for own, each in zip(options, found, strict=True):
        others = {name for names in options if names is not own for name in names}
        each.name = next((name for name in own if name not in others), own[-1])


def possible_names(file: Results, shows_group: bool) -> list[str]:
    """From the shortest to the most telling. Without a label or a β, only the file says which ensemble it is."""
    group, shape, beta, action, label = file.group, file.shape, file.theory.beta, file.action, file.theory.label
    words = [label, shows_group and group.name, "x".join(map(str, shape)), beta is not None and f"beta={beta:.12g}"]
    full = " ".join(word for word in [*words, file.theory.c1 and action] if word)
    short = [label, full] if label else [] if beta is None else [full]
    places = file.path.stem, Path(file.path.parent.name, file.path.stem), file.path
    return [*short, *(f"{full} ({place})" for place in places)]


def refuse_namesakes(files: Sequence[Results]) -> None:
    """Two scripts may have given one name to different things, or a script the name of a built-in observable."""
    first: dict[str, tuple[Results, object]] = {}
    for file in files:
        for name, each in file.measured.items():
            form = "built in" if each.is_built_in else each.legs or each.shapes["value"]
            if first.setdefault(name, (file, form))[1] != form:
                raise InputError(
                    f"{first[name][0].path} and {file.path} hold different things named {name}: load them apart"
                )


def merging_warnings(files: Sequence[Results]) -> Iterator[str]:
    for key in TOLERANCES:
        values = {own[key]: file.path for file in files if key in (own := choices(file))}
        if len(values) > 1:
            listed = " and ".join(f"{path} ({key} = {value})" for value, path in values.items())
            yield f"{listed} merge, though they were not converged alike"
    for name in dict.fromkeys(name for file in files for name, each in file.measured.items() if not each.is_built_in):
        having = [file for file in files if name in file.measured]
        if len(having) > 1 and (blind := [file for file in having if f"{name}.code" not in file.measured[name].keys]):
            yield f"{blind[0].path} does not record the code of {name}, which is taken to be that of the other files"
