"""How large the things that a user types may be. Each limit is far above real use, and docs/run-file.md lists them."""

import re

import numpy as np

LARGEST_FILE = 2**24  # bytes
MOST_MARKS = 2_000_000  # of , = . [ and {: a pair of momenta in four dimensions takes 13
DEEPEST = 16  # brackets within brackets, or parts of a dotted key
LONGEST_WORD = 1000  # characters of a number or a bare key
LONGEST_PATH = 4000  # bytes
LONGEST_EXTENT = 2**20
MOST_SITES = 2**40
MOST_ENTRIES = 200_000  # momenta or pairs, in all sections together
MOST_POINTS = 2**24  # of one correlator

DOTTED_KEY = re.compile(rf"(?:\.[^.,=\n]*+){{{DEEPEST}}}")
LONG_WORD = re.compile(rf"(?<![\w-])[\w-]{{{LONGEST_WORD + 1}}}")


class TooLarge(ValueError):
    """A text that must not reach the TOML parser."""


def check_structure(bare: str) -> None:
    """Of TOML without its strings. Its parser recurses into brackets, and takes quadratic time over a dotted key."""

    def refusal(position: int, complaint: str) -> TooLarge:
        line = bare.count("\n", 0, position) + 1
        return TooLarge(f"line {line} {complaint}" if "\n" in bare else complaint)

    characters = np.frombuffer(bare.encode("ascii", errors="replace"), np.uint8)
    steps = np.zeros(256, np.int8)
    steps[list(b"[{")], steps[list(b"]}")] = 1, -1
    if (too_deep := steps[characters].cumsum(dtype=np.int32) > DEEPEST).any():
        raise refusal(int(too_deep.argmax()), f"has brackets more than {DEEPEST} deep")
    if key := DOTTED_KEY.search(bare):
        raise refusal(key.start(), f"has a key of more than {DEEPEST} dotted parts")
    if word := LONG_WORD.search(bare):
        raise refusal(word.start(), f"has a number or key of more than {LONGEST_WORD} characters")
    if sum(map(bare.count, ",=[{.")) > MOST_MARKS:
        raise TooLarge(f'has more than {MOST_MARKS} of the marks , = . [ and {{: write lines with "m", or "all"')
