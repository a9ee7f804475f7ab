"""The analysis file: its keys, and refusing every mistake in it before any results are read."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError

from hpclat.analysis.ensemble.scale import from_spacing, from_string_tension
from hpclat.analysis.lines.cuts import ANGLE, CUTS, RADIUS, WIDEST
from hpclat.analysis.several.artefacts import MEASURES
from hpclat.errors import InputError
from hpclat.settings import values
from hpclat.settings.keys import plain, recognise, respell
from hpclat.settings.mistakes import MOST_LISTED, describe, refusal
from hpclat.settings.sections import Section
from hpclat.settings.text import read
from hpclat.settings.values import Integer, Number
from hpclat.theory import RECTANGLES

CONTINUUM = "continuum"  # what a fit is of, if not of an ensemble
# Each form, with the quantity that it describes.
FORMS = {"gribov-zwanziger": "D", "perturbative": "alpha_T"}
MOST_MOMENTA = 1000


def listed(value: Any) -> Any:
    """One entry may stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def gev(value: Any) -> float:
    found = re.fullmatch(r"(.*?)\s*([gm])ev", value.strip().lower()) if isinstance(value, str) else None
    return values.number(found[1]) / (1000 if found[2] == "m" else 1) if found else values.number(value)


def one_of(*choices: str) -> BeforeValidator:
    def chosen(value: Any) -> str:
        if not (name := recognise(str(value).replace("−", "-").replace("²", "2"), choices)):
            raise ValueError(f"must be one of {', '.join(choices)}")
        return name

    return BeforeValidator(chosen)


def scale(reader: Callable[[Any, str], object]) -> AfterValidator:
    def checked(value: Any) -> Any:
        try:
            reader(value, "")
        except InputError as error:
            raise ValueError(str(error)) from None
        return value

    return AfterValidator(checked)


def ascending(momenta: tuple[float, ...]) -> tuple[float, ...]:
    if list(momenta) != sorted(set(momenta)) or len(momenta) < 2:
        raise ValueError("must be two momenta or more, in ascending order")
    return momenta


Momentum = Annotated[float, BeforeValidator(gev), Field(ge=0, allow_inf_nan=False)]
Edges = Annotated[tuple[Momentum, ...], BeforeValidator(listed), AfterValidator(ascending)]
Names = Annotated[tuple[Annotated[str, BeforeValidator(lambda name: str(name).strip())], ...], BeforeValidator(listed)]


class EnsembleKeys(Section):
    files: Annotated[tuple[Annotated[str, BeforeValidator(values.path)], ...], BeforeValidator(listed)]
    spacing: Annotated[Any, scale(from_spacing)] = None
    a_sqrt_sigma: Annotated[Any, scale(from_string_tension)] = None
    action: Annotated[str, one_of(*RECTANGLES)] | None = None
    discard: Annotated[Integer, Field(ge=0)] = 0


class ContinuumKeys(Section):
    at: Annotated[tuple[Momentum, ...], BeforeValidator(listed), Field(max_length=MOST_MOMENTA)] | None = None
    quantities: Names | None = None
    ensembles: Names | None = None
    line: str | None = None
    order: Annotated[Literal[1, 2], BeforeValidator(values.integer)] | None = None


class FitKeys(Section):
    form: Annotated[str, one_of(*FORMS)]
    of: Names | None = None
    within: Annotated[Edges, Field(max_length=2)] | None = None
    correlated: bool = False
    guess: tuple[Number, ...] | None = None
    flavours: Annotated[Integer, Field(ge=0)] | None = None
    loops: Integer | None = None


class ArtefactKeys(Section):
    correlator: str
    measure: Annotated[str, one_of(*MEASURES)] = "b2"
    edges: Edges | None = None
    ensembles: Names | None = None


class AnalysisKeys(Section):
    mu: Annotated[Momentum, Field(gt=0)] | None = None
    cut: Annotated[str, one_of(*CUTS, "h4")] = "cylinder"
    radius: Annotated[Number, Field(ge=0, le=WIDEST)] = RADIUS
    angle: Annotated[Number, Field(ge=0, le=90)] = ANGLE
    bins: Annotated[Integer, Field(ge=1)] | None = None
    interpolation: Annotated[str, one_of("smooth", "linear")] = "smooth"
    structures: bool = False
    ensembles: dict[str, EnsembleKeys]
    continuum: ContinuumKeys | None = None
    fits: dict[str, FitKeys] = Field(default_factory=dict)
    artefacts: dict[str, ArtefactKeys] = Field(default_factory=dict)


def read_keys(source: str | os.PathLike[str] | Mapping[str, Any]) -> tuple[AnalysisKeys, dict[str, list[Path]]]:
    """What a file or a dictionary asks for, and each ensemble's results files. One error lists all its mistakes."""
    if isinstance(source, Mapping):
        given, name, folder = source, "", Path()
    else:
        path = Path(source).expanduser()
        given, name, folder = read(path, "an analysis file", "hpclat init --analysis"), os.fspath(source), path.parent
    if {"lattice", "output"} <= set(map(plain, given)):
        raise refusal(
            ["this is a run file: analyse its results, or write an analysis file (`hpclat init --analysis`)"], name
        )
    mistakes: list[str] = []
    try:
        keys = AnalysisKeys.model_validate(respell(given, AnalysisKeys, mistakes))
    except ValidationError as error:
        shown = [describe(detail, AnalysisKeys) for detail in error.errors(include_url=False)[:MOST_LISTED]]
        raise refusal([*mistakes, *shown], name, unlisted=error.error_count() - len(shown)) from None
    files = {label: list(found_files(label, each, folder, mistakes)) for label, each in keys.ensembles.items()}
    if mistakes := [*mistakes, *conflicts(keys)]:
        raise refusal(mistakes, name)
    return keys, {label: list(dict.fromkeys(paths)) for label, paths in files.items()}


def found_files(name: str, keys: EnsembleKeys, folder: Path, mistakes: list[str]) -> Iterator[Path]:
    if not keys.files:
        mistakes.append(f"ensembles.{name}.files is empty")
    for pattern in keys.files:
        # The folder's own name may hold a wildcard's characters, and so may a file that exists.
        matches = [pattern] if (folder / pattern).exists() else glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        if not matches:
            mistakes.append(f"ensembles.{name}.files: there is no {folder / pattern}")
        yield from (folder / each for each in sorted(matches))


def conflicts(keys: AnalysisKeys) -> Iterator[str]:
    """The mistakes that no key shows by itself."""
    if not keys.ensembles:
        yield "[ensembles] is empty: give each a section such as [ensembles.coarse], with its files"
    if "angle" in keys.model_fields_set and keys.cut != "cone":
        yield 'angle needs cut = "cone"'
    if "radius" in keys.model_fields_set and keys.cut in ("none", "h4"):
        yield f'radius has no meaning with cut = "{keys.cut}"'
    for name, each in keys.ensembles.items():
        if each.spacing is not None and each.a_sqrt_sigma is not None:
            yield f"ensembles.{name} has both a spacing and a_sqrt_sigma: give one of them"
        if name == CONTINUUM or not name.strip():
            yield f'an ensemble cannot be called "{name}"'
    for name, fit in keys.fits.items():
        if fit.form == "perturbative" and not fit.within:
            yield f"fits.{name}.within is missing: the running holds only at high momenta, such as [3, 6]"
        if fit.form != "perturbative" and (stray := {"flavours", "loops"} & fit.model_fields_set):
            yield f'fits.{name}.{stray.pop()} needs form = "perturbative"'

    chosen = {f"artefacts.{name}.ensembles": each.ensembles for name, each in keys.artefacts.items()}
    chosen |= {f"fits.{name}.of": each.of for name, each in keys.fits.items()}
    chosen["continuum.ensembles"] = keys.continuum.ensembles if keys.continuum else None
    for key, names in chosen.items():
        known = [*keys.ensembles, *[CONTINUUM] * bool(key.startswith("fits") and keys.continuum)]
        yield from (
            f"{key} names {name}, but there are only {', '.join(known)}" for name in names or () if name not in known
        )
    if keys.continuum and len(set(keys.continuum.ensembles or keys.ensembles)) == 1:
        yield "[continuum] needs two ensembles or more"
