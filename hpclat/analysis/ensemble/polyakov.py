"""The Polyakov loop, and when its centre sector spoils the correlators."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from pyerrors import Obs

from hpclat.analysis.ensemble.results_file import Results
from hpclat.errors import Undefined
from hpclat.statistics.binning import FEWEST_SAMPLES
from hpclat.statistics.gamma_method import with_error
from hpclat.statistics.timeline import Timeline

PARTS = ("modulus", "real", "imag", "susceptibility")
ABOVE_NOISE, NARROW, LARGE = 2, 0.35, 0.2  # see is_large


def polyakov(files: Sequence[Results]) -> dict[str, Obs | Undefined]:
    """Over the configurations that have it: earlier releases left it out."""
    known = {file: np.isfinite(file.polyakov) for file in files}
    known = {file: rows for file, rows in known.items() if rows.sum() >= FEWEST_SAMPLES}
    if not known:
        return dict.fromkeys(PARTS, Undefined(f"no file has the Polyakov loop of {FEWEST_SAMPLES} configurations"))
    timeline = Timeline({file: (file.replica, file.times()[rows]) for file, rows in known.items()})
    loops = timeline.merged(lambda file: file.polyakov[known[file]])
    sizes = np.abs(loops)
    series = sizes, loops.real, loops.imag, math.prod(files[0].shape[:-1]) * (sizes - sizes.mean()) ** 2
    return {name: with_error(timeline.observable(each)) for name, each in zip(PARTS, series, strict=True)}


def is_large(sizes: NDArray, file: Results) -> bool:
    """Well above the noise of independent sites, and either large outright or kept away from zero.

    About zero |L| would scatter by 52% of its mean if complex, and by 76% if real.
    """
    noise = 1 / (file.group.colours * math.sqrt(math.prod(file.shape[:-1])))
    return bool(sizes.mean() > ABOVE_NOISE * noise and (sizes.mean() > LARGE or sizes.std() < NARROW * sizes.mean()))


def sector_warnings(file: Results) -> Iterator[str]:
    """The stored loop is that before any turn, so it says nothing against a file with centre = "real"."""
    loops = file.polyakov[np.isfinite(file.polyakov)]
    if not file.depends_on_gauge or file.setting("gauge_fixing", "centre") == "real" or len(loops) < FEWEST_SAMPLES:
        return
    sizes = np.abs(loops)
    if not is_large(sizes, file):
        return
    clear = loops[sizes > sizes.mean() / 2]
    sectors = np.argmax((clear[:, None] * file.group.centre.conj()).real, axis=1)
    if sectors.any():
        outside = f"outside the real sector on {np.count_nonzero(sectors)} of {len(loops)} configurations"
        fault = f"changes its centre sector within the run: it lies {outside}" if np.ptp(sectors) else f"lies {outside}"
        yield (
            f"{file.path}: the Polyakov loop is large, |L| = {sizes.mean():.2g}, and {fault}. That changes the "
            'correlators at low momenta. Unless the ensemble has quarks, measure with centre = "real" in [gauge_fixing]'
        )
