"""`hpclat basis`: print a correlator's complete basis, or the momenta at which the continuum basis is complete."""

import argparse
import json
from functools import partial
from textwrap import indent

import numpy as np
from numpy.typing import NDArray

from hpclat.cli.options import parse_shape
from hpclat.errors import InputError
from hpclat.settings.values import lower_case
from hpclat.symmetry.complete import complete_decomposition, transverse_decomposition
from hpclat.symmetry.decomposition import Decomposition
from hpclat.symmetry.kinematics import Kinematics
from hpclat.symmetry.latex import document
from hpclat.symmetry.legs import INSERTIONS, LEGS, Legs, bilinear, legs_of, name_of, standard_name
from hpclat.symmetry.momenta import as_numbers, checked_momentum, checked_shape, fold
from hpclat.symmetry.span import without_rounding
from hpclat.symmetry.special import continuum_is_complete, special_momenta
from hpclat.symmetry.structures import component_labels

MOMENTA = "pqr"
KINDS = [kind for kind, ranks in INSERTIONS.items() if len(ranks) == 1]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("correlator", type=standard_name, choices=LEGS)
    parser.add_argument(
        "--insertion", type=lower_case, choices=KINDS, help="a bilinear's; without this, all five kinds together"
    )
    parser.add_argument("--shape", required=True, help="the lattice's extents, such as 8,8,8")
    parser.add_argument(
        "--p",
        help="integers or pi, such as 1,0,pi; for quarks any real numbers. Write --p=-1,0,2 if the first is negative",
    )
    parser.add_argument("--q", help="the second momentum of a vertex")
    parser.add_argument("--r", help="the third momentum of four legs")
    parser.add_argument(
        "--special", action="store_true", help="list the momenta at which the continuum basis is complete"
    )
    style = parser.add_mutually_exclusive_group()
    style.add_argument("--json", action="store_true", help="print JSON")
    style.add_argument("--latex", action="store_true", help="print a LaTeX document")


def main(arguments: argparse.Namespace) -> int:
    shape, legs = checked_shape(parse_shape("--shape", arguments.shape)), legs_of(arguments.correlator)
    if arguments.insertion:
        if not legs.insertion:
            raise InputError(f"--insertion is for a bilinear, and the {arguments.correlator} correlator has none")
        legs = bilinear(arguments.insertion)
    p, q, r = (parse_momentum(f"--{name}", getattr(arguments, name), shape, "quark" in legs.kinds) for name in MOMENTA)
    if arguments.special:
        if q is not None or r is not None or arguments.latex:
            raise InputError("--special lists momenta and searches over q, so it takes no --q, --r or --latex")
        print_special(legs, shape, p, arguments.json)
        return 0
    if p is None:
        raise InputError("give a momentum with --p, or ask for --special")
    kinematics = Kinematics(legs, shape, p, q, r)
    bases = complete_decomposition(kinematics), transverse_decomposition(kinematics)
    if arguments.latex:
        print(document(kinematics, *bases))
    else:
        description = describe(kinematics, *bases)
        print(json.dumps(description) if arguments.json else as_text(legs, description))
    return 0


def parse_momentum(flag: str, text: str | None, shape: tuple[int, ...], real: bool) -> NDArray | None:
    if text is None:
        return None
    try:
        n = [parse_component(word, extent) for word, extent in zip(text.split(","), shape, strict=True)]
    except (ValueError, ZeroDivisionError, OverflowError):
        numbers = "real numbers" if real else "integers"
        raise InputError(f"{flag} takes {len(shape)} {numbers} or pi, separated by commas, not {text!r}") from None
    return fold(checked_momentum(n, shape, real), shape)


def parse_component(word: str, extent: int) -> float:
    if lower_case(word) == "pi":
        return extent // 2
    numerator, slash, denominator = word.partition("/")
    value = float(numerator) / (float(denominator) if slash else 1)
    return value if value % 1 else int(value)


def print_special(legs: Legs, shape: tuple[int, ...], p: NDArray | None, as_json: bool) -> None:
    correlator, found = name_of(legs), map(by_name, special_momenta(legs, shape, p))
    if as_json:
        print(json.dumps({"correlator": correlator, "shape": shape, "special": list(found)}))
        return
    print(f"{correlator} on {'×'.join(map(str, shape))}: the continuum basis is complete at these and their images")
    for momenta in found:
        print(momenta_text(momenta))


def by_name(momenta: NDArray) -> dict[str, list]:
    return dict(zip(MOMENTA, map(as_numbers, momenta), strict=False))


def describe(kinematics: Kinematics, complete: Decomposition, transverse: Decomposition) -> dict:
    def listed(basis: Decomposition) -> list[dict]:
        return [
            {"name": name, "tensor": tensor.tolist(), "projector": np.asarray(basis.projectors[name]).tolist()}
            for name, tensor in basis.structures.items()
        ]

    point: tuple = kinematics.legs, kinematics.shape, *kinematics.momenta
    return {
        "correlator": kinematics.name,
        "shape": kinematics.shape,
        **by_name(kinematics.momenta),
        "structures": listed(complete),
        "transverse": listed(transverse),
        "continuum_complete": continuum_is_complete(*point),
        "continuum_complete_transverse": continuum_is_complete(*point, transverse=True),
    }


def momenta_text(momenta: dict) -> str:
    return ", ".join(f"{name} = {tuple(momenta[name])}" for name in MOMENTA if name in momenta)


def as_text(legs: Legs, description: dict) -> str:
    if description["continuum_complete"]:
        verdict = "complete here"
    elif description["continuum_complete_transverse"]:
        verdict = "not complete here, but it spans all that Landau gauge leaves"
    else:
        verdict = "not complete here"
    lines = [
        f"{description['correlator']} on {'×'.join(map(str, description['shape']))} at {momenta_text(description)}",
        f"Structures: {len(description['structures'])}, of which transverse: {len(description['transverse'])}.",
        f"The continuum basis is {verdict}.",
    ]
    if not description["transverse"]:
        lines.append("In Landau gauge the correlator's expectation vanishes.")
    elif legs.part != "complex":
        lines.append(f"In hpclat's conventions its expectation is {legs.part}.")
    # Only up to three plain indices are easy to find in nested brackets.
    is_plain = legs.rank <= 3 and "quark" not in legs.kinds
    show = array_text if is_plain else partial(components_text, component_labels(legs, len(description["shape"])))
    titles = {"structures": "Complete basis"} | ({"transverse": "Transverse part"} if "gluon" in legs.kinds else {})
    for key, title in titles.items():
        lines += ["", title] if description[key] else []
        for item in description[key]:
            lines += ["", f"  {item['name']}"]
            for part in ("tensor", "projector"):
                lines += [f"    {part}", indent(show(np.array(item[part])), " " * 6)]
    return "\n".join(lines)


def array_text(array: NDArray) -> str:
    return np.array2string(without_rounding(array), formatter={"float_kind": "{:12.6g}".format}).replace("\n\n", "\n")


def components_text(labels: list[str], array: NDArray) -> str:
    """The components other than 0, four to a line."""
    cells = [f"{label:>7} {x:<12.6g}" for label, x in zip(labels, without_rounding(array).flat, strict=True) if x]
    return "\n".join(" ".join(cells[start : start + 4]).rstrip() for start in range(0, len(cells), 4))
