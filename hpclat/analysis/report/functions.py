"""The tables of a script's functions of the links."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pyerrors import CObs

from hpclat.analysis.ensemble.ensemble import Ensemble
from hpclat.analysis.ensemble.results_file import measuring
from hpclat.statistics.gamma_method import summary


def function_parts(ensemble: Ensemble, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    means = np.asarray(ensemble.function(name), object)
    rows = [
        {"function": name, "index": str(list(index)) if index else "", "part": part, **summary(each)._asdict()}
        for index, mean in np.ndenumerate(means)
        for part, each in ({"real": mean.real, "imag": mean.imag} if isinstance(mean, CObs) else {"real": mean}).items()
    ]
    yield "functions", pd.DataFrame(rows)
    for replica, files in enumerate(ensemble.replicas if not means.ndim else (), 1):
        for file in measuring(files, name):
            values = np.concatenate(list(file.slabs(name, "value")))
            columns = {"configuration": file.numbers(name), "real": values.real, "imag": values.imag}
            yield "function_history", pd.DataFrame({"function": name, "replica": replica, **columns})
