"""`hpclat analyse`: from results files to a report, figures and tables."""

import argparse

from hpclat.cli.shapes import parse_shape
from hpclat.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", nargs="*", metavar="RESULTS.h5", help="files of one ensemble merge as replicas")
    parser.add_argument("--out", default="report", metavar="DIR", help="the folder to write to (default: report)")
    parser.add_argument("--discard", type=int, default=0, metavar="N", help="skip each file's first N configurations")
    parser.add_argument(
        "--uncorrelated", action="store_true", help="propagate the errors of a tensor's components as if independent"
    )
    parser.add_argument(
        "--a-sqrt-sigma",
        action="append",
        default=[],
        metavar="[BETA=]VALUE",
        help="set the scale, as four dimensions need; repeat it with BETA= for several couplings",
    )
    parser.add_argument(
        "--tree-level",
        action="append",
        default=[],
        metavar="SHAPE",
        help="test H4 extrapolation on the tree-level propagator of a lattice such as 32,32,32; needs no results",
    )


def main(arguments: argparse.Namespace) -> int:
    shapes = [parse_shape("--tree-level", text) for text in arguments.tree_level]
    if not arguments.results and not shapes:
        raise InputError("give at least one results file, or --tree-level")
    scales = parse_scales(arguments.a_sqrt_sigma)

    from hpclat.analysis import load_all, write_report  # slow to import, so not for --help

    options = {"discard": arguments.discard, "correlated": not arguments.uncorrelated, "a_sqrt_sigma": scales}
    ensembles = load_all(*arguments.results, **options) if arguments.results else []
    for ensemble in ensembles:
        print(f"{ensemble.name}: {ensemble.configurations} configurations, plaquette {ensemble.plaquette}", flush=True)
    print(f"The report is {write_report(ensembles, arguments.out, tree_level=shapes)}")
    return 0


def parse_scales(texts: list[str]) -> float | dict[float, float] | None:
    try:
        if len(texts) == 1 and "=" not in texts[0]:
            return float(texts[0])
        return {float(beta): float(value) for beta, value in (text.split("=") for text in texts)} or None
    except ValueError:
        raise InputError(f"--a-sqrt-sigma takes one number, or BETA=VALUE for each β, not {' '.join(texts)}") from None
