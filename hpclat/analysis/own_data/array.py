"""An array of another code as the source of a line."""

import logging
import math
import reprlib
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyerrors import Obs

from hpclat.analysis.ensemble.scale import Given, Scale, from_spacing
from hpclat.analysis.lines.line import Line
from hpclat.analysis.lines.source import AVERAGES, Source
from hpclat.analysis.own_data.axes import checked_legs, checked_momenta, checked_numbers, checked_tensors
from hpclat.analysis.own_data.discarded import block_means, discarded_share, discarded_warnings
from hpclat.analysis.own_data.phases import folding_signs, phase_warnings
from hpclat.correlators import TENSORS
from hpclat.correlators.derived import Derived
from hpclat.errors import InputError
from hpclat.groups import DEFAULT_GROUP, group_named
from hpclat.statistics.gamma_method import with_error
from hpclat.statistics.timeline import Samples, Timeline
from hpclat.symmetry.dirac import Gammas, slashed
from hpclat.symmetry.group import elements, images, transform
from hpclat.symmetry.kinematics import Kinematics
from hpclat.symmetry.legs import Legs, legs_of, name_of, standard_name
from hpclat.symmetry.momenta import checked_shape, fold, sines
from hpclat.theory import Theory, checked_action


def from_array(
    correlator: str | Legs,
    data: ArrayLike,
    momenta: ArrayLike,
    shape: Sequence[int],
    *,
    gammas: Gammas | ArrayLike | None = None,
    average: bool = True,
    numbers: ArrayLike | None = None,
    correlated: bool = True,
    group: str | None = None,
    beta: float | None = None,
    action: str | None = None,
    spacing: Given | None = None,
    name: str | None = None,
    propagators: Sequence[ArrayLike] | None = None,
    gluon: ArrayLike | None = None,
    csw: float | None = None,
) -> Line:
    """Return a `Line` of the `correlator`, from another code's `data` [configuration, momentum, …].

    `momenta` has the n of p = 2πn/N, as [momentum, axis] or [momentum, leg, axis], on a lattice of that `shape`.
    `gammas` are the γ matrices of the data's spin indices.
    The line has a point for each orbit, averaged over the members that are given; without `average`, one for each
    momentum. `numbers` are those of the configurations, if they are not evenly spaced.
    `group` and `beta` normalise the gluon's dressing, and `action` gives its tree level. `spacing`, such as
    "0.093(1)fm", gives curves in GeV. `correlated` is as for `load`, and `name` stands for the data in a report.
    A vertex with quarks is amputated with its `propagators` S(p) and S(−q), each as `data` of a quark would be. The
    quark-gluon vertex also needs `gluon`, which is D at p + q, and the `csw` of its tree level.
    """
    legs, theory = legs_of(correlator), checked_theory(group, shape, beta, action, name)
    n = checked_momenta(momenta, legs, theory.shape)
    values = checked_tensors(data, legs, len(n), theory.dimensions, gammas)
    warnings = list(phase_warnings(values.mean(axis=0), n, legs, theory.shape))
    # One name for a lattice: observables of the same configurations stay correlated, and others lose nothing by it.
    replica = f"own data {'x'.join(map(str, theory.shape))}|1"
    timeline = Timeline({None: (replica, checked_numbers(numbers, len(values)))})
    datasets = {"tensor": values} | checked_legs(legs, values, gammas, propagators, gluon, csw)
    source = Array(correlator, datasets, n, theory, timeline, average)
    source.keys = {"csw": csw}
    if spacing is not None:
        source.spacing = checked_spacing(spacing, beta)
    if (
        beta is not None
        and group is None
        and source.derived.quantities
        and "gluon" in legs.kinds
        and "quark" not in legs.kinds
    ):
        warnings.append(f'the dressing has the factor 2β/N of {DEFAULT_GROUP}: for another, say group="SU(3)"')
    source.warnings = [*warnings, *discarded_warnings(source.discarded(), source.correlator, legs)]
    for warning in source.warnings:
        logging.getLogger("hpclat").warning(warning)
    return Line(source, correlated)


def checked_theory(group: str | None, shape: Sequence[int], beta: object, action: object, name: object) -> Theory:
    if beta is not None and not (isinstance(beta, Real) and 0 <= float(beta) < math.inf):
        raise InputError(f"beta is a number that is not negative, not {reprlib.repr(beta)}")
    return Theory(
        DEFAULT_GROUP if group is None else group_named(str(group)),
        checked_shape(shape),
        None if beta is None else float(beta),
        None if action is None else checked_action(action),
        None if name is None else str(name),
    )


def checked_spacing(given: Given, beta: float | None) -> Obs:
    scale = from_spacing(given, f"at beta={math.nan if beta is None else float(beta)}")
    if not isinstance(scale, Scale) or not isinstance(scale.spacing, Obs):
        raise InputError(
            f"an array measures no scale, so its spacing is a number with its unit, or an observable such as "
            f"Ensemble.spacing; not {reprlib.repr(given)}"
        )
    return with_error(scale.spacing)


class Array(Source):
    def __init__(
        self,
        correlator: str | Legs,
        datasets: dict[str, NDArray],
        n: NDArray,
        theory: Theory,
        timeline: Timeline,
        average: bool,
    ) -> None:
        self.correlator, self.legs, self.label = name_of(correlator), legs_of(correlator), "its momenta"
        self.theory, self.shape = theory, theory.shape
        shape = theory.shape
        own = {standard_name(name): each.derived for name, each in TENSORS.items()}
        self.derived = own.get(self.correlator, Derived(self.correlator))
        self._timeline, self._usual = timeline, "orbit" if average else "none"

        # Momenta that are equal modulo 2π are one, with the mean of their values.
        folded = fold(n, shape)
        places: dict[bytes, int] = {}
        which = np.array([places.setdefault(each.tobytes(), len(places)) for each in folded])
        self._values = {}  # of each dataset, as [momentum, configuration, *tensor]
        for dataset, values in datasets.items():
            self._values[dataset] = total = np.zeros((len(places), len(values), *values.shape[2:]), values.dtype)
            shares = (self._signs(dataset, n).T / np.bincount(which)[which]).T
            for place, value, share in zip(which, values.swapaxes(0, 1), shares, strict=True):
                total[place] += value * share

        momenta, members = [], []
        seen: set[int] = set()
        for place, momentum in enumerate(folded[np.unique(which, return_index=True)[1]]):
            if place not in seen:
                momenta.append(momentum)
                members.append([places.get(image.tobytes(), -1) for image in fold(images(momentum, shape), shape)])
                seen.update(members[-1] if average else ())
        self.momenta = np.array(momenta)
        self._members = np.transpose(members)  # [element, point]: the place of each image, or −1

    def holds(self, dataset: str) -> bool:
        return dataset == "images" or dataset in self._values

    def tensor(self, average: str | None) -> Samples:
        return Samples(self._averaged(self._values["tensor"], average or self._usual), self._timeline)

    def samples(self, dataset: str) -> Samples:
        if dataset in self._values:
            return Samples(self._averaged(self._values[dataset], self._usual, dataset), self._timeline)
        if "quark" in self.legs.kinds:
            wanted = "propagators=, gluon= and csw=" if "gluon" in self.legs.kinds else "propagators="
            raise InputError(f"to amputate the {self.correlator}, give from_array its legs as {wanted}")
        return super().samples(dataset)

    def require_conventions(self) -> None:
        """With the other sign of the Fourier transform, Z_q would be negative and M wrong."""
        legs = {"quark_p": self.momenta[:, 0], "quark_q": -self.momenta[:, -1]}
        for dataset, n in legs.items() if self.legs.momenta > 1 else [("tensor", self.momenta[:, 0])]:
            S = self._averaged(self._values[dataset].mean(axis=1, keepdims=True), self._usual, dataset)[:, 0]
            along = np.sum(S * slashed(sines(n, self.shape)))
            if -along.imag < abs(along.real):
                raise InputError(
                    "the quark propagator is not in hpclat's conventions, in which a free one has the inverse "
                    "+i Σ γ_μ sin p_μ + …: check the sign of the momenta, any factor i, and that of a vertex's S(−q)"
                )

    def discarded(self) -> float:
        """The share of the data that the usual average and the form factors leave out, if it is more than noise."""
        blocks = block_means(self._values["tensor"])
        kept = self._averaged(blocks, self._usual).reshape(len(self.momenta), blocks.shape[1], -1)
        if self.legs.rank:
            projectors = (Kinematics(self.legs, self.shape, *n).symmetric for n in self.momenta)
            kept = np.array([each @ projector for each, projector in zip(kept, projectors, strict=True)])
        members = self._members[AVERAGES[self._usual](elements(self.shape))]
        orbits = np.zeros(len(blocks), np.intp)
        orbits[members[members >= 0]] = np.nonzero(members >= 0)[1]
        return discarded_share(blocks.reshape(*blocks.shape[:2], -1), orbits, kept)

    def _averaged(self, values: NDArray, average: str, dataset: str = "tensor") -> NDArray:
        """The mean of g⁻¹ T(g p) over the elements whose image is given."""
        group = elements(self.shape)
        chosen = AVERAGES[average](group)
        counts = (self._members[chosen] >= 0).sum(axis=0)
        total = np.zeros((len(self.momenta), *values.shape[1:]), values.dtype)
        for g, members in zip(group[chosen], self._members[chosen], strict=True):
            if len(given := np.flatnonzero(members >= 0)):
                signs = self._signs(dataset, self.momenta[given] @ g.T)
                total[given] += transform(g.T, values[members[given]] * signs[:, None], values.ndim - 2)
        return (total.T / counts).T

    def _signs(self, dataset: str, n: NDArray) -> NDArray:
        """A dataset at n over the same at n folded, as [point, *tensor]. A quark's propagator is periodic."""
        signs = folding_signs(n, self.legs, self.shape)
        if dataset == "gluon_k":
            return signs[:, 0, :, None] * signs[:, 0, None]
        return signs if dataset == "tensor" else np.ones((len(n), 1))
