"""What a results file holds of one correlator, or of anything else that has a section in the run file."""

import json
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from hpclat.correlators import BUILT_IN
from hpclat.correlators.correlator import momenta_datasets
from hpclat.correlators.derived import Derived
from hpclat.storage.hdf5 import plain_attributes
from hpclat.symmetry.legs import Legs

OF_EVERY_SECTION = ("every", "average", "images", "entries", "legs", "series", "code")


class Measured:
    """The package's own are known by name, since the first files do not describe them. Only a tensor has `legs`."""

    def __init__(self, name: str, group: h5py.Group, settings: dict[str, Any]) -> None:
        attributes, section = plain_attributes(group), settings.get(name) or {}
        self.every, self.average = int(attributes["every"]), bool(attributes.get("average"))
        self.datasets: dict[str, np.dtype] = {key: dataset.dtype for key, dataset in group.items()}
        self.shapes: dict[str, tuple[int, ...]] = {key: dataset.shape[1:] for key, dataset in group.items()}
        self.legs: Legs | None
        self.keys: dict[str, Any]  # those that may change its expectation
        if own := BUILT_IN.get(name):
            self.derived, self.legs = own.derived, getattr(own, "legs", None)
            self.keys = {key: (section | attributes).get(key, usual) for key, usual in own.derived.defining.items()}
        else:
            self.derived = Derived(name)
            self.legs = Legs.from_json(attributes["legs"]) if "legs" in attributes else None
            self.keys = {f"{name}.{key}": value for key, value in attributes.items() if key not in OF_EVERY_SECTION}
        self.is_tensor = bool(self.keys.get("half_link_phase", True))

        self.momenta = np.zeros((0, 0, 0), np.int64)  # [point, leg, axis]
        self.entries: dict[str, NDArray[np.int64]] = {}  # the momenta of each entry of the run file
        if self.legs:
            self.momenta = np.stack([group[leg][()] for leg in momenta_datasets(self.legs)], axis=1).astype(np.int64)
            labels, entry = json.loads(attributes["entries"]), group["entry"][()]
            order = np.argsort(entry, kind="stable")
            parts = np.split(self.momenta[order], np.searchsorted(entry[order], range(1, len(labels))))
            self.entries = dict(zip(labels, parts, strict=True))
