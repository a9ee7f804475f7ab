"""Random elements X of SU(2) with the weight exp(α x0) dX. Each sampler returns a candidate and whether it counts."""

from hpclat.kernels.elementary import expm1, log, log1p
from hpclat.kernels.formula import formula
from hpclat.kernels.lanes import Lanes, sqrt
from hpclat.kernels.philox import Words, circle, cosine, uniform
from hpclat.kernels.su2 import Quaternion

# Below this α Creutz's sampler accepts more often than Kennedy and Pendleton's. Both accept over 70% of the time.
SMALL_ALPHA = 1.7


@formula
def kennedy_pendleton(alpha: Lanes, words: Words) -> tuple[Quaternion, Lanes]:
    """α(1 − x0) is proposed as the squared length of a Gaussian 3-vector, whose direction then serves as X's.

    The two angles share a word: 2¹⁶ equally spaced angles integrate every harmonic below that order exactly.
    """
    cos, sin = circle(words[2] >> 16, bits=16)
    tilt = cosine(words[2] & 0xFFFF, bits=16)
    in_plane, along_axis = -log(uniform(words[0])), -log(uniform(words[1]))
    inverse_alpha = 1.0 / alpha
    delta = (in_plane + along_axis * tilt * tilt) * inverse_alpha
    stretch = (2.0 - delta) * inverse_alpha
    radius = sqrt(in_plane * stretch)
    candidate = 1.0 - delta, radius * cos, radius * sin, tilt * sqrt(along_axis * stretch)
    test = uniform(words[3])
    return candidate, test * test < 1.0 - 0.5 * delta


@formula
def creutz(alpha: Lanes, words: Words) -> tuple[Quaternion, Lanes]:
    """x0 is proposed with the weight exp(α x0), and accepted with the probability √(1 − x0²)."""
    alpha = alpha + 1e-100  # β = 0 is the limit, not 0/0
    x0 = log1p(uniform(words[0]) * expm1(2.0 * alpha)) / alpha - 1.0
    height = 2.0 * uniform(words[1]) - 1.0
    cos, sin = circle(words[2], bits=32)
    length_squared = 1.0 - x0 * x0
    radius = sqrt(length_squared * (1.0 - height * height))
    test = uniform(words[3])
    return (x0, radius * cos, radius * sin, height * sqrt(length_squared)), test * test < length_squared


@formula
def haar(words: Words) -> Quaternion:
    """α = 0 without rejection: on the 3-sphere x0² + x1² is uniform, and so are the two angles."""
    share = uniform(words[0])
    radii = sqrt(share), sqrt(1.0 - share)
    return tuple(radius * x for radius, word in zip(radii, words[1:3], strict=True) for x in circle(word, bits=32))
