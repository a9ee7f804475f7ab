"""What the user of an ensemble is warned of."""

from collections.abc import Iterator, Sequence

import numpy as np
from pyerrors import Obs
from scipy import stats

from hpclat.analysis.ensemble.chains import overlap_warnings
from hpclat.analysis.ensemble.identity import merging_warnings
from hpclat.analysis.ensemble.polyakov import sector_warnings
from hpclat.analysis.ensemble.results_file import Results, by_replica, measured_in, plaquette
from hpclat.analysis.ensemble.scale import Scale
from hpclat.analysis.ensemble.stored import StoredRows
from hpclat.statistics.binning import FEWEST_SAMPLES
from hpclat.statistics.gamma_method import summary

IMPLAUSIBLE = 1e-3


def warnings_of(name: str, files: Sequence[Results], mean_plaquette: Obs, scale: Scale) -> Iterator[str]:
    doubting = {observable: own for observable, each in measured_in(files).items() if (own := each.derived.warnings)}
    of_observables = [text for observable, own in doubting.items() for text in own(StoredRows(files, observable))]
    for file in files:  # only now, since reading those may have shown damage
        yield from file_warnings(file)
    yield from overlap_warnings(files)
    yield from merging_warnings(files)
    yield from of_observables
    if note := summary(mean_plaquette).note:
        yield f"{name}: plaquette: {note}"
    if replica_p_value(files) < IMPLAUSIBLE:
        yield f"{name}: the replicas' plaquettes disagree, which the errors do not allow for"
    if scale.warning:
        yield f"{name}: {scale.warning}"
    if files[0].theory.beta is None and not files[0].theory.c1:  # other actions have neither, whatever their β
        yield f"{name}: β is not known, so the bare Z and the built-in scale are left out; `lattice.beta` records it"


def replica_p_value(files: Sequence[Results]) -> float:
    """pyerrors measures each replica's fluctuations from its own mean, and so cannot see the means differ."""
    means, errors = np.transpose([summary(plaquette(chain)[0])[:2] for chain in by_replica(files).values()])
    if len(means) == 1 or not errors.all():
        return 1.0
    chi2 = np.sum(((means - np.average(means, weights=errors**-2)) / errors) ** 2)
    return stats.chi2.sf(chi2, len(means) - 1)


def file_warnings(file: Results) -> Iterator[str]:
    yield from file.remarks()
    for correlator in file.measured:
        if not file.has_enough(correlator):
            yield (
                f"{file.path}: the {correlator} is left out: it has {len(file.numbers(correlator))} measurements, "
                f"and errors need {FEWEST_SAMPLES}"
            )
    if file.completed < file.planned:
        yield f"{file.path} is unfinished: {file.completed} of {file.planned} configurations are done"
    if not file.numbers_are_times:
        yield f"{file.path}: the configuration numbers do not rise evenly, so they are counted 1, 2, … instead"
    for correlator, each in file.measured.items():
        if not each.is_tensor:
            yield f"{file.path}: the {correlator} has no half-link phase, so it is no tensor under reflections"
    yield from sector_warnings(file)
