"""`hpclat init`: print a run file or an analysis file to start from."""

import argparse
from importlib.resources import files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--analysis", action="store_true", help="print an analysis file, for `hpclat analyse`")
    parser.epilog = "Save it with `hpclat init > run.toml`, or `hpclat init --analysis > paper.toml`."


def main(arguments: argparse.Namespace) -> int:
    folder = "analysis/several" if arguments.analysis else "settings"
    print(files("hpclat").joinpath(f"{folder}/example.toml").read_text(encoding="utf-8"), end="", flush=True)
    return 0
