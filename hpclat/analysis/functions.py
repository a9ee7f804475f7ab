"""What a script's function of the links returned, as observables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyerrors import CObs, Obs

from hpclat.analysis.data.results_file import Results
from hpclat.analysis.data.timeline import timeline_of
from hpclat.analysis.statistics.gamma_method import with_error


def mean_of(files: Sequence[Results], name: str) -> Any:
    timeline = timeline_of(files, name)
    values = timeline.merged(lambda file: np.concatenate(list(file.slabs(name, "value"))))

    def observable(series: NDArray) -> Obs | CObs:
        if np.iscomplexobj(series):
            return CObs(observable(series.real), observable(series.imag))
        return with_error(timeline.observable(series))

    means = np.empty(values.shape[1:], object)
    for index in np.ndindex(means.shape):
        means[index] = observable(values[(slice(None), *index)])
    return means[()]
