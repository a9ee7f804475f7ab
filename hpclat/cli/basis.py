"""`hpclat basis`: print a correlator's complete basis, or the momenta at which the continuum basis is complete."""

import argparse
import json
from textwrap import indent

import numpy as np
from numpy.typing import NDArray

from hpclat.cli.shapes import parse_shape
from hpclat.errors import InputError
from hpclat.settings.values import lower_case
from hpclat.symmetry.complete import complete_basis
from hpclat.symmetry.decomposition import Decomposition
from hpclat.symmetry.momenta import checked_momentum, fold
from hpclat.symmetry.names import LEGS, standard_name
from hpclat.symmetry.special import continuum_is_complete, special_momenta


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("correlator", type=standard_name, choices=LEGS)
    parser.add_argument("--shape", required=True, help="the lattice's extents, such as 8,8,8")
    parser.add_argument(
        "--p", help="integer components or pi, such as 1,0,pi; write --p=-1,0,2 if the first is negative"
    )
    parser.add_argument("--q", help="the second momentum of a vertex")
    parser.add_argument(
        "--special", action="store_true", help="list the momenta at which the continuum basis is complete"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def main(arguments: argparse.Namespace) -> int:
    shape = parse_shape("--shape", arguments.shape)
    p, q = (parse_momentum(f"--{name}", getattr(arguments, name), shape) for name in "pq")
    if arguments.special:
        if q is not None:
            raise InputError("--special searches over q, so it takes no --q")
        print_special(arguments.correlator, shape, p, arguments.json)
    elif p is None:
        raise InputError("give a momentum with --p, or ask for --special")
    else:
        description = describe(arguments.correlator, shape, p, q)
        print(json.dumps(description) if arguments.json else as_text(description))
    return 0


def parse_momentum(flag: str, text: str | None, shape: tuple[int, ...]) -> NDArray | None:
    if text is None:
        return None
    try:
        n = [N // 2 if lower_case(word) == "pi" else int(word) for word, N in zip(text.split(","), shape, strict=True)]
    except ValueError:
        raise InputError(f"{flag} takes {len(shape)} integers or pi, separated by commas, not {text!r}") from None
    return fold(checked_momentum(n, shape), shape)


def print_special(correlator: str, shape: tuple[int, ...], p: NDArray | None, as_json: bool) -> None:
    found = (dict(zip("pq", momenta.tolist(), strict=False)) for momenta in special_momenta(correlator, shape, p))
    if as_json:
        print(json.dumps({"correlator": correlator, "shape": shape, "special": list(found)}))
        return
    print(f"{correlator} on {'×'.join(map(str, shape))}: the continuum basis is complete at these and their images")
    for momenta in found:
        print(momenta_text(momenta))


def describe(correlator: str, shape: tuple[int, ...], p: NDArray, q: NDArray | None) -> dict:
    def listed(basis: Decomposition) -> list[dict]:
        return [
            {"name": name, "tensor": tensor.tolist(), "projector": np.asarray(basis.projectors[name]).tolist()}
            for name, tensor in basis.structures.items()
        ]

    return {
        "correlator": correlator,
        "shape": shape,
        **{name: n.tolist() for name, n in (("p", p), ("q", q)) if n is not None},
        "structures": listed(complete_basis(correlator, shape, p, q)),
        "transverse": listed(complete_basis(correlator, shape, p, q, transverse=True)),
        "continuum_complete": continuum_is_complete(correlator, shape, p, q),
        "continuum_complete_transverse": continuum_is_complete(correlator, shape, p, q, transverse=True),
    }


def momenta_text(momenta: dict) -> str:
    return ", ".join(f"{name} = {tuple(momenta[name])}" for name in "pq" if name in momenta)


def as_text(description: dict) -> str:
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
    for key, title in (("structures", "Complete basis"), ("transverse", "Transverse part")):
        lines += ["", title] if description[key] else []
        for item in description[key]:
            lines += ["", f"  {item['name']}"]
            for part in ("tensor", "projector"):
                lines += [f"    {part}", indent(array_text(np.array(item[part])), " " * 6)]
    return "\n".join(lines)


def array_text(array: NDArray) -> str:
    rounded = np.where(np.abs(array) < 1e-13 * np.abs(array).max(), 0, array)
    return np.array2string(rounded, formatter={"float_kind": "{:12.6g}".format}).replace("\n\n", "\n")
