"""The configurations that `[keep]` asks for."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpclat.errors import InputError
from hpclat.settings import Settings
from hpclat.simulation.files import save_links
from hpclat.simulation.measurement import Measurement
from hpclat.simulation.plan import Plan
from hpclat.stages.landau import LandauGauge
from hpclat.storage.configurations import read_header
from hpclat.storage.lock import Lock


class Keeper:
    """Writes them, and never over those of another run. What a killed job of this chain left may be written again."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._lock: Lock | None = None

    def __enter__(self) -> Keeper:
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock:
            self._lock.release()

    def open(self, chain: str, coming: NDArray[np.int64]) -> None:
        """Claim the names that configurations with these numbers would get. Collective."""
        self.chain = chain
        if self.plan.keep_folder:
            self.plan.world.on_root(lambda: self._claim(coming))

    def keep(self, turn: int, number: int, measurement: Measurement) -> None:
        settings = self.plan.settings
        if not settings.keep or turn % settings.keep.every:
            return
        fixed = settings.keep.gauge_fixed
        if fixed and LandauGauge in measurement.workspace.failed:
            return
        measurement.world.on_root(lambda: self._require_free(number))  # the lock may not reach a job on another node
        links = measurement.workspace[LandauGauge].links if fixed else measurement.links
        attributes = self._identity(number) | {"gauge_fixed": fixed} | self.plan.theory.origin()
        path, beta = self.plan.kept(number), settings.lattice.beta
        save_links(path, links, format="hdf5", beta=beta, number=number, attributes=attributes)

    def _claim(self, coming: NDArray[np.int64]) -> None:
        folder, stem = self.plan.kept(0).parent, self.plan.output.stem
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = Lock(folder / f".{stem}.lock", folder / f"{stem}.*.h5", warns=False)
        present = set(folder.iterdir())
        for number in coming.tolist():
            if self.plan.kept(number) in present:
                self._require_free(number)

    def _identity(self, number: int) -> dict[str, Any]:
        """One chain gives other configurations under the same numbers if they lie further apart."""
        updates = {"updates": updates_to(self.plan.settings, number)} if self.plan.command == "run" else {}
        return {"chain": self.chain} | updates

    def _require_free(self, number: int) -> None:
        path, ours = self.plan.kept(number), self._identity(number)
        if not path.exists():
            return
        with suppress(KeyError):
            theirs = {"updates": ours.get("updates")} | read_header(path).attributes  # a release did not record them
            if all(theirs[name] == value for name, value in ours.items()):
                return
        raise InputError(f"{path} belongs to another run: move it away, or choose another keep.folder")


def updates_to(settings: Settings, number: int) -> int:
    """How many updates lead to a configuration of a run. Number 0 is the end of thermalisation."""
    return settings.chain.thermalisation + number * (settings.chain.separation or 0)
