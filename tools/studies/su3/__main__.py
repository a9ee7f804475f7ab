import sys
from pathlib import Path

from hpclat.errors import HpclatError
from tools.studies.running import command_line, folder_of, run_all
from tools.studies.su3.ensembles import analysis_keys, runs


def main() -> int:
    parser = command_line("tools/su3-study", "results/su3")
    parser.add_argument("--statistics", type=float, default=1, metavar="X", help="X times as many configurations")
    parser.add_argument("results", nargs="?", type=Path, help="run nothing, but draw Z, J and g3 from this file")
    parser.add_argument("stem", nargs="?", type=Path, help="where that figure and its table go; default beside it")
    arguments = parser.parse_args()
    if not 0 < arguments.statistics <= 1e4:
        parser.error("--statistics must be positive, and at most 10000")
    if not arguments.results and (status := run_all(runs(arguments.mode, arguments.statistics), folder_of(arguments))):
        return status
    from tools.studies.su3.drawing import draw_all, draw_one

    keys = analysis_keys(folder_of(arguments), None if arguments.results else arguments.mode)
    try:
        if arguments.results:
            draw_one(arguments.results, arguments.stem or arguments.results, keys["mu"])
        else:
            draw_all(folder_of(arguments), keys, with_report=arguments.mode != "tiny")
    except (HpclatError, OSError) as error:
        parser.error(f"{error}" if arguments.results else f"{error}. Raise --statistics")
    return 0


if __name__ == "__main__":
    sys.exit(main())
