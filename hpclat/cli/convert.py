"""`hpclat convert`: verify a configuration and write it in another format."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from hpclat.cli.options import add_configuration_arguments, parse_shape
from hpclat.errors import InputError
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.world import connect
from hpclat.simulation.files import load_links, save_links
from hpclat.storage.configurations import FORMATS, chosen_format, inspect


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="IN", type=Path, help="a configuration; its content tells its format")
    parser.add_argument("target", metavar="OUT", type=Path, help="the file to write")
    parser.add_argument("--format", type=str.lower, choices=FORMATS, help="of OUT, if its suffix does not tell")
    add_configuration_arguments(parser)
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")


def main(arguments: argparse.Namespace) -> int:
    world, target = connect(), arguments.target
    format = chosen_format(target, arguments.format, "--format")
    shape = None if arguments.shape is None else parse_shape("--shape", arguments.shape)
    header = inspect(world, arguments.source, shape, arguments.order)
    world.on_root(lambda: require_writable(target, arguments.force))
    links = load_links(header, Decomposition(world, shape or header.shape))
    save_links(target, links, format=format, beta=header.beta, number=header.number)
    if world.is_root:
        print(f"{header.path} ({header.format}) -> {target} ({format})")
    return 0


def require_writable(target: Path, force: bool) -> None:
    folder = Path(os.path.realpath(target)).parent
    if not (os.access(folder, os.W_OK | os.X_OK) and folder.is_dir()):
        raise InputError(f"cannot write {target}: the folder {folder} is missing or not writable")
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {target}: it is not a regular file")
    if target.exists() and not force:
        raise InputError(f"{target} exists: give --force to replace it")
