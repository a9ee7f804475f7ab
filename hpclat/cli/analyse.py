"""`hpclat analyse`: from results files or an analysis file to a report, figures and tables."""

import argparse
import reprlib

from hpclat.cli.options import parse_shape
from hpclat.errors import InputError, Undefined

# The arguments that an analysis file settles, with their flags.
IN_THE_FILE = {
    name: f"--{name.replace('_', '-')}"
    for name in (
        "discard",
        "uncorrelated",
        "action",
        "merge",
        "spacing",
        "a_sqrt_sigma",
        "mu",
        "cut",
        "cut_radius",
        "cut_angle",
    )
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "results",
        nargs="*",
        metavar="RESULTS.h5",
        help="results files, of which those of one ensemble merge; or one analysis file, PAPER.toml",
    )
    parser.add_argument("--out", default="report", metavar="DIR", help="the folder to write to (default: report)")
    parser.add_argument("--discard", type=int, default=0, metavar="N", help="skip each file's first N configurations")
    parser.add_argument(
        "--uncorrelated", action="store_true", help="propagate the errors of a tensor's components as if independent"
    )
    parser.add_argument(
        "--action",
        type=str.lower,
        metavar="NAME",
        help="the gauge action of files that record none: wilson, symanzik, iwasaki or dbw2",
    )
    parser.add_argument(
        "--merge", action="store_true", help="take foreign files for one ensemble even if their plaquettes disagree"
    )
    parser.add_argument(
        "--spacing",
        action="append",
        default=[],
        metavar="[BETA=]VALUE",
        help="set the scale, as '0.093(1)fm', 2.12GeV, or wilson for the built-in fits; repeat it with BETA= for "
        "several couplings",
    )
    parser.add_argument(
        "--a-sqrt-sigma",
        action="append",
        default=[],
        metavar="[BETA=]VALUE",
        help="set the scale by the string tension instead, as 0.369 or '0.369(3)'",
    )
    parser.add_argument(
        "--mu", type=gev, metavar="GEV", help="renormalise at this momentum (default: a round one within reach)"
    )
    parser.add_argument(
        "--cut",
        type=str.lower,
        metavar="KIND",
        help="the propagators' momenta: cylinder, cone, none, or h4 to extrapolate (default: cylinder)",
    )
    parser.add_argument("--cut-radius", type=float, metavar="R", help="the cylinder's, in units of 2π/L (default: 1)")
    parser.add_argument("--cut-angle", type=float, metavar="DEGREES", help="the cone's, with --cut cone (default: 20)")
    parser.add_argument(
        "--structures",
        action=argparse.BooleanOptionalAction,
        help="analyse the tensor structures, which takes most of the time (default: yes, but not for an analysis file)",
    )
    parser.add_argument("--no-release", action="store_true", help="leave out the data release")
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
    options = {
        "discard": arguments.discard,
        "action": arguments.action,
        "merge": arguments.merge,
        "correlated": not arguments.uncorrelated,
        "spacing": by_beta("--spacing", arguments.spacing),
        "a_sqrt_sigma": by_beta("--a-sqrt-sigma", arguments.a_sqrt_sigma),
    }
    given = {"mu": arguments.mu, "cut": arguments.cut, "radius": arguments.cut_radius, "angle": arguments.cut_angle}
    curves = {name: value for name, value in given.items() if value is not None}
    if "angle" in curves and arguments.cut != "cone":
        raise InputError("--cut-angle needs --cut cone")
    if "radius" in curves and arguments.cut in ("none", "h4"):
        raise InputError(f"--cut-radius has no meaning with --cut {arguments.cut}")

    is_paper = any(map(is_analysis_file, arguments.results))
    if is_paper and len(arguments.results) > 1:
        raise InputError("an analysis file comes alone, and lists its results files itself")
    if is_paper and (flags := [flag for name, flag in IN_THE_FILE.items() if getattr(arguments, name)]):
        raise InputError(f"{flags[0]} cannot go with {arguments.results[0]}: an analysis file makes that choice itself")

    from hpclat.analysis import load_all, read_analysis, write_report  # slow to import, so not for --help
    from hpclat.analysis.lines.h4 import tree_level_shape
    from hpclat.analysis.overview import Options

    shapes = [tree_level_shape(shape) for shape in shapes]
    Options(**curves)  # refuses bad ones before any file is read
    analysis = read_analysis(arguments.results[0]) if is_paper else None
    ensembles = analysis.ensembles if analysis else load_all(*arguments.results, **options) if arguments.results else []
    for ensemble in ensembles:
        print(f"{ensemble.name}: {ensemble.configurations} configurations, plaquette {ensemble.plaquette}", flush=True)
        if isinstance(ensemble.spacing, Undefined):
            print(f"  No physical units: {ensemble.spacing.reason}", flush=True)
    parts = {"tree_level": shapes, "structures": arguments.structures, "release": not arguments.no_release}
    print(f"The report is {write_report(analysis or ensembles, arguments.out, **parts, **curves)}")
    return 0


def is_analysis_file(path: str) -> bool:
    """Some editors add .txt to the name."""
    return path.lower().removesuffix(".txt").endswith(".toml")


def gev(text: str) -> float:
    try:
        return float(text.strip().lower().removesuffix("gev"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"μ is a number of GeV, such as 4.0, not {reprlib.repr(text)}") from None


def by_beta(flag: str, texts: list[str]) -> str | dict[float, str] | None:
    if len(texts) == 1 and "=" not in texts[0]:
        return texts[0]
    try:
        values = {float(beta): value for beta, value in (text.split("=") for text in texts)}
    except ValueError:
        raise InputError(f"{flag} takes one value, or BETA=VALUE for each β, not {reprlib.repr(texts)}") from None
    if len(values) < len(texts):
        raise InputError(f"{flag} is given twice for one β")
    return values or None
