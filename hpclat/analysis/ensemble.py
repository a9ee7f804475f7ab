"""The replicas of one lattice and coupling, and the lines of momenta that they hold."""

import reprlib
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.analysis.cautions import cautions
from hpclat.analysis.data.results_file import Results
from hpclat.analysis.data.timeline import by_replica, plaquette
from hpclat.analysis.kinds import KINDS, correlator_named
from hpclat.analysis.line import Line
from hpclat.analysis.scale.choosing import scale_of
from hpclat.analysis.scale.given import Choice
from hpclat.analysis.statistics.binning import FEWEST_SAMPLES
from hpclat.analysis.statistics.gamma_method import with_error
from hpclat.analysis.typed_momenta import Typed, entries_in, points_of
from hpclat.errors import InputError

LISTED = "listed"


class Ensemble:
    """`load` and `load_all` make these."""

    def __init__(self, name: str, files: Sequence[Results], correlated: bool, scale: Choice | None) -> None:
        self.name, self.group, self.shape, self.beta = name, files[0].group.name, files[0].shape, files[0].beta
        self.correlated, self.paths = correlated, [file.path for file in files]
        self._files, self._replicas = files, list(by_replica(files).values())
        mean, self.configurations = plaquette(files)
        self.plaquette = with_error(mean)
        self._scale = scale_of(files, self.plaquette, scale)
        spacing = self._scale.spacing
        self.spacing = with_error(spacing) if isinstance(spacing, Obs) else spacing
        self.warnings = list(cautions(name, files, self.plaquette, self._scale))

    def __repr__(self) -> str:
        return f"<ensemble {self.name}: {self.configurations} configurations, plaquette {self.plaquette}>"

    @property
    def correlators(self) -> list[str]:
        """Those measured often enough to have errors."""
        return [correlator for correlator in KINDS if self._measuring(correlator)]

    def history(self) -> pd.DataFrame:
        """A row for each configuration: its replica, number and plaquette, and how gauge fixing and solver fared."""
        rows = pd.concat(
            pd.DataFrame({"replica": replica, "time": file.times(), "configuration": file.numbers(), **file.health})
            for replica, files in enumerate(self._replicas, 1)
            for file in files
        )
        merged = rows.groupby(["replica", "time"], as_index=False).first().drop(columns="time")
        return merged.rename(columns=lambda name: name.replace("/", "_"))

    def labels(self, correlator: str) -> list[str]:
        """The lines of the run files. Their single points together are the line "listed"."""
        return list(self._entries(correlator_named(correlator)))

    def line(self, correlator: str, p: Typed, q: Typed | None = None) -> Line:
        """By its label, such as "(1, 0, m)" or "all", or by momenta as the run file writes them, or lists of them."""
        correlator = correlator_named(correlator)
        files, entries = self._measuring(correlator), self._entries(correlator)
        if not files:
            raise InputError(f"{self.name} has fewer than {FEWEST_SAMPLES} measurements of the {correlator}")
        if isinstance(p, str) and p in entries and q is None:
            return Line(files, correlator, p, entries[p], self.correlated)
        typed = entries_in(p, q)
        if not typed or len(typed[0]) != len(KINDS[correlator].legs):
            raise InputError(f"the {correlator} has no line {reprlib.repr(p)}; there are: {'; '.join(entries)}")
        return Line(files, correlator, *points_of(typed, self.shape), self.correlated)

    def _measuring(self, correlator: str) -> list[Results]:
        return [file for file in self._files if correlator in file.measured and file.has_enough(correlator)]

    def _entries(self, correlator: str) -> dict[str, NDArray[np.int64]]:
        lines: dict[str, NDArray[np.int64]] = {}
        for file in self._measuring(correlator):
            entries = file.measured[correlator].entries
            lines |= {name: momenta for name, momenta in entries.items() if len(momenta) > 1}
            if singles := [momenta for momenta in entries.values() if len(momenta) == 1]:
                listed = np.concatenate(singles)
                same = np.array_equal(lines.get(LISTED, listed), listed)
                lines[LISTED if same else f"{LISTED} {self._files.index(file) + 1}"] = listed
        return lines
