"""Checkpoints: the links and the number of updates, as a native configuration file. The last two are kept."""

import logging
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.groups import Group
from hpclat.lattice.decomposition import Decomposition
from hpclat.storage.configurations import inspect, read_block, write_block

log = logging.getLogger(__name__)


class Checkpoints:
    def __init__(self, output: Path, decomposition: Decomposition, chain: str, beta: float, group: Group) -> None:
        self.latest = output.with_name(output.name + ".checkpoint")
        self.previous = output.with_name(output.name + ".checkpoint.previous")
        self.decomposition = decomposition
        self.chain = chain
        self.beta = beta
        self.group = group
        self._latest_is_sound = False

    def save(self, links: NDArray[np.float64], updates: int) -> None:
        if self._latest_is_sound:
            self.decomposition.world.on_root(self._step_back)
        attributes = {"kind": "checkpoint", "action": "wilson", "chain": self.chain, "updates": updates}
        write_block(self.latest, self.decomposition, links, group=self.group, beta=self.beta, attributes=attributes)
        self._latest_is_sound = True

    def load(self, wanted: range) -> tuple[NDArray[np.float64], int] | None:
        """The newest sound state of this chain whose number of updates is among those wanted."""
        world = self.decomposition.world
        for path in self.latest, self.previous:
            if not world.on_root(path.exists):
                continue
            try:
                header = inspect(world, path)
                if header.checksum is None or "updates" not in header.attributes:
                    raise InputError(f"{path}: it lacks its checksum or its number of updates")
                found = header.shape, header.group, header.attributes.get("chain")
                updates = int(header.attributes["updates"])
                if found == (self.decomposition.shape, self.group, self.chain) and updates in wanted:
                    links = read_block(header, self.decomposition)
                    self._latest_is_sound = path == self.latest
                    return links, updates
            except InputError as error:
                log.warning(f"a damaged checkpoint is not used, and the chain is made again from before it. {error}")
        return None

    def remove(self) -> None:
        for path in self.latest, self.previous:
            self.decomposition.world.on_root(partial(path.unlink, missing_ok=True))

    def _step_back(self) -> None:
        if self.latest.exists():
            self.latest.replace(self.previous)
