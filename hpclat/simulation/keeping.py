"""The configurations that `[keep]` asks for."""

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.simulation.files import save_links
from hpclat.simulation.measurement import Measurement
from hpclat.simulation.plan import Plan
from hpclat.storage.configurations.inspection import read_header


class Keeper:
    def __init__(self, plan: Plan, chain: str, coming: NDArray[np.int64]) -> None:
        self.plan, self.chain = plan, chain
        if plan.keep_folder and len(coming):
            plan.world.on_root(lambda: self._prepare(coming))

    def keep(self, count: int, number: int, measurement: Measurement) -> None:
        settings = self.plan.settings
        if settings.keep and count % settings.keep.every == 0:
            fixed = settings.keep.gauge_fixed
            links = measurement.fixed if fixed else measurement.links
            attributes = {"chain": self.chain, "gauge_fixed": fixed} | self.plan.origin
            path, beta = self.plan.kept(number), settings.lattice.beta
            save_links(path, links, format="hdf5", beta=beta, number=number, attributes=attributes)

    def _prepare(self, numbers: NDArray[np.int64]) -> None:
        """Make the folder. What a killed job of this chain left there may be written again, but nothing else."""
        folder = self.plan.kept(0).parent
        folder.mkdir(parents=True, exist_ok=True)
        present = set(folder.iterdir())
        for path in filter(present.__contains__, map(self.plan.kept, numbers)):
            if read_header(path).attributes.get("chain") != self.chain:
                raise InputError(f"{path} belongs to another run: move it away, or choose another keep.folder")
