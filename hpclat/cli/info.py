"""`hpclat info`: what a configuration, checkpoint or results file holds, and whether it is sound."""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Iterator
from pathlib import Path

from hpclat.cli.options import add_configuration_arguments, parse_shape
from hpclat.lattice.axes import axis_names
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.world import World, connect
from hpclat.storage.configurations import inspect, link_trace
from hpclat.storage.results.reading import is_results_file
from hpclat.storage.results.survey import survey

Facts = Iterator[tuple[str, object]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a configuration, a checkpoint or a results file")
    add_configuration_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    world, path = connect(), arguments.file
    shape = None if arguments.shape is None else parse_shape("--shape", arguments.shape)
    is_results = world.on_root(lambda: is_results_file(path))
    facts = of_results(world, path) if is_results else of_configuration(world, path, shape, arguments.order)
    for label, value in facts:  # a fault ends the list, and leaves what is known of the file on show
        if world.is_root:
            print(f"{label:<15} {'not stated' if value is None else value}", flush=True)
    return 0


def of_configuration(world: World, path: Path, shape: tuple[int, ...] | None, order: str | None) -> Facts:
    header = inspect(world, path, shape, order)
    attributes, layout = dict(header.attributes), header.layout
    yield "kind", attributes.pop("kind", "configuration")
    yield "format", f"{header.format}: {header.group} links as {layout.encoding.name}, {8 * layout.dtype.itemsize} bits"
    yield "group", header.group
    yield "shape", list(header.shape)
    if header.order and header.checksum is None:
        yield "order", header.order
    yield "beta", header.beta
    yield "number", header.number
    yield from attributes.items()
    yield "checksum", None if header.checksum is None else f"{header.checksum:x}"

    from hpclat.gauge.plaquette import plaquette  # only now, since loading the kernels takes a while
    from hpclat.simulation.files import load_links, plaquettes_of

    decomposition = Decomposition(world, shape or header.shape)
    doubts: dict[str, str] = {}
    links = load_links(header, decomposition, doubts=doubts)
    yield "plaquette", f"{plaquette(links):.15f}"
    if decomposition.dimensions > 2:
        names = map("".join, itertools.combinations(axis_names(decomposition.dimensions), 2))
        yield "by plane", ", ".join(map("{} {:.4f}".format, names, plaquettes_of(links).by_plane))
    yield "link trace", f"{link_trace(decomposition, header.group, links.to_block()):.15f}"
    stated = {"checksum": header.checksum, "plaquette": header.plaquette, "link trace": header.link_trace}
    checks = ["size", "unitarity", *(name for name, value in stated.items() if value is not None)]
    verdict = f"in doubt: see the warning on its {' and '.join(doubts)}" if doubts else "yes"
    yield "sound", f"{verdict} (checked: {', '.join(checks)})"


def of_results(world: World, path: Path) -> Facts:
    with world.together():
        if world.is_root:
            yield from survey(path)
