"""`hpclat init`: print a run file to start from."""

import argparse
from importlib.resources import files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Save it with `hpclat init > run.toml`."


def main(arguments: argparse.Namespace) -> int:
    print(files("hpclat.settings").joinpath("example.toml").read_text(encoding="utf-8"), end="", flush=True)
    return 0
