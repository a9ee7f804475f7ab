"""`hpclat info`: what a configuration, checkpoint or results file holds, and whether it is sound."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

from hpclat.cli.shapes import parse_shape
from hpclat.lattice.decomposition import Decomposition
from hpclat.lattice.world import World, connect
from hpclat.storage.configurations import inspect
from hpclat.storage.configurations.block_reader import link_trace
from hpclat.storage.results.survey import is_results_file, survey

Facts = Iterator[tuple[str, object]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a configuration, a checkpoint or a results file")
    parser.add_argument("--shape", help="the lattice, such as 8,8,8,16, of a configuration that does not state it")


def main(arguments: argparse.Namespace) -> int:
    world, path = connect(), arguments.file
    shape = None if arguments.shape is None else parse_shape("--shape", arguments.shape)
    is_results = world.on_root(lambda: is_results_file(path))
    facts = of_results(world, path) if is_results else of_configuration(world, path, shape)
    for label, value in facts:  # a fault ends the list, and leaves what is known of the file on show
        if world.is_root:
            print(f"{label:<15} {'not stated' if value is None else value}", flush=True)
    return 0


def of_configuration(world: World, path: Path, shape: tuple[int, ...] | None) -> Facts:
    header = inspect(world, path, shape)
    attributes, layout = dict(header.attributes), header.layout
    yield "kind", attributes.pop("kind", "configuration")
    yield "format", f"{header.format}: {header.group} links as {layout.encoding.name}, {8 * layout.dtype.itemsize} bits"
    yield "group", header.group
    yield "shape", list(header.shape)
    yield "beta", header.beta
    yield "number", header.number
    yield from attributes.items()
    yield "checksum", None if header.checksum is None else f"{header.checksum:x}"

    from hpclat.gauge.plaquette import plaquette  # only now, since loading the kernels takes a while
    from hpclat.simulation.files import load_links

    decomposition = Decomposition(world, shape or header.shape)
    links = load_links(header, decomposition)
    yield "plaquette", f"{plaquette(links):.15f}"
    yield "link trace", f"{link_trace(decomposition, header.group, links.to_block()):.15f}"
    stated = {"checksum": header.checksum, "plaquette": header.plaquette, "link trace": header.link_trace}
    checks = ["size", "unitarity", *(name for name, value in stated.items() if value is not None)]
    yield "sound", f"yes (checked: {', '.join(checks)})"


def of_results(world: World, path: Path) -> Facts:
    found = world.on_root(lambda: survey(path))
    state = "finished" if found.completed == found.configurations else "unfinished"
    yield "kind", f"results of `hpclat {found.command}`, version {found.version}"
    yield "group", found.group
    yield "shape", list(found.shape)
    yield "beta", found.beta
    yield "configurations", f"{found.completed} of {found.configurations}: {state}"
    if found.gauge_fixing:
        reached = "" if found.largest_theta is None else f", theta at most {found.largest_theta:.2e}"
        yield "gauge fixing", found.gauge_fixing + reached
    for name, group in found.correlators.items():
        values = {True: "orbit averages", False: "bare values", None: "values"}[group.average]
        yield name, f"{values}; points: {group.points}, rows: {group.rows}, every: {group.every}"
    yield "sound", "yes (checked: structure, and that completed rows are finite and in order)"
