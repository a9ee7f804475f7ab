"""Random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC11).

It maps a key and a counter to four 32-bit words and has no state.
"""

from hpclat.simd.formula import formula
from hpclat.simd.lanes import Lanes

LOW = 0xFFFFFFFF

Words = tuple[Lanes, ...]


@formula
def philox(key: Words, counter: Words) -> Words:
    k0, k1 = key
    c0, c1, c2, c3 = counter
    for _ in range(10):
        first, second = (c0 & LOW) * 0xD2511F53, (c2 & LOW) * 0xCD9E8D57
        c0, c1, c2, c3 = (second >> 32) ^ (c1 ^ k0), second, (first >> 32) ^ (c3 ^ k1), first
        k0, k1 = k0 + 0x9E3779B9, k1 + 0xBB67AE85
    return c0 & LOW, c1 & LOW, c2 & LOW, c3 & LOW
