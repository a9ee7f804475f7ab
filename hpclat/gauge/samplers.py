"""Random unit quaternions X with the weight exp(α x0) dX. Each sampler returns a candidate and whether it counts."""

from hpclat.groups.group import Numbers
from hpclat.simd.distributions import circle, cosine, exponential, uniform
from hpclat.simd.elementary import expm1, log1p
from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes
from hpclat.simd.philox import Words

# Below this α Creutz's sampler accepts more often than Kennedy and Pendleton's. Both accept over 70% of the time.
SMALL_ALPHA = 1.7


@formula
def kennedy_pendleton(alpha: Lanes, words: Words) -> tuple[Numbers, Lanes]:
    """α(1 − x0) is proposed as the squared length of a Gaussian 3-vector, whose direction then serves as X's.

    The two angles share a word: 2¹⁶ equally spaced angles integrate every harmonic below that order exactly.
    """
    cos, sin = circle(words[2] >> 16, bits=16)
    tilt = cosine(words[2] & 0xFFFF, bits=16)
    in_plane, along_axis = exponential(words[0]), exponential(words[1])
    inverse_alpha = 1.0 / alpha
    delta = (in_plane + along_axis * tilt * tilt) * inverse_alpha
    stretch = (2.0 - delta) * inverse_alpha
    radius = (in_plane * stretch) ** 0.5
    candidate = 1.0 - delta, radius * cos, radius * sin, tilt * (along_axis * stretch) ** 0.5
    test = uniform(words[3])
    return candidate, test * test < 1.0 - 0.5 * delta


@formula
def creutz(alpha: Lanes, words: Words) -> tuple[Numbers, Lanes]:
    """x0 is proposed with the weight exp(α x0), and accepted with the probability √(1 − x0²)."""
    alpha = alpha + 1e-100  # β = 0 is the limit, not 0/0
    x0 = log1p(uniform(words[0]) * expm1(2.0 * alpha)) / alpha - 1.0
    height = 2.0 * uniform(words[1]) - 1.0
    cos, sin = circle(words[2])
    length_squared = 1.0 - x0 * x0
    radius = (length_squared * (1.0 - height * height)) ** 0.5
    test = uniform(words[3])
    return (x0, radius * cos, radius * sin, height * length_squared**0.5), test * test < length_squared
