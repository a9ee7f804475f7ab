"""The three-gluon correlator Γ_μνρ(p, q) = (1/NnV) f^{abc} Ã^a_μ(p) Ã^b_ν(q) Ã^c_ρ(k), with k = −p − q."""

import math

import numpy as np

from hpclat.correlators.correlator import Correlator, Sample, Values


class ThreeGluonCorrelator(Correlator):
    legs = ("p", "q")
    dataset = "tensor"
    rank = 3

    def measure(self, sample: Sample) -> Values:
        p, q = self.images(0), self.images(1)
        at_p, at_q, at_k = sample.gluon.at(np.stack([p, q, -p - q]))
        group = sample.group
        cross = np.einsum("abc,...am,...bn->...cmn", group.structure_constants, at_p, at_q, optimize=True)
        norm = group.colours * group.generators * math.prod(self.shape)
        return self.reduce(np.einsum("...cmn,...cr->...mnr", cross, at_k) / norm)
