"""A short label for each structure's name, which both LaTeX and matplotlib's mathtext can set."""

import re

from hpclat.symmetry.legs import MOMENTA
from hpclat.symmetry.structures import INDICES

GREEK = dict(zip(INDICES, (r"\mu", r"\nu", r"\rho", r"\sigma"), strict=True))
SPACE = "xyz"
FACTOR = rf"(?:1|[{MOMENTA}](?:_[{INDICES}])?(?:\^\d+)?|delta_[{INDICES}]{{2}})"
NAME = re.compile(
    rf"(?P<transverse>T\[)?(?:(?P<pattern>[][{INDICES}]+): )?(?P<factors>{FACTOR}(?: {FACTOR})*)"
    r"(?: \((?P<classes>[a-z, ]+)\))?(?(transverse)\])"
)


def label(name: str) -> str:
    """Such as `$(q_j)^T_{ttj}$` for `T[iij: q_j (i in t, j in xyz)]`. A user's own name stays text."""
    if found := NAME.fullmatch(name):
        return f"${formula(**found.groupdict(''))}$"
    return f"${name}$" if re.fullmatch("[A-Za-z]", name) else name.replace("$", r"\$")


def formula(transverse: str, pattern: str, factors: str, classes: str) -> str:
    """Greek indices run over all axes, and Latin ones over space. An index with one value is that axis's letter."""
    letters, ranges = dict(GREEK), []
    for index, axes in re.findall(rf"([{INDICES}]) in (\w+)", classes):
        if len(axes) == 1 or axes == SPACE:
            letters[index] = index if axes == SPACE else axes
        else:
            ranges.append(rf",\ {letters[index]}\in {axes}")
    is_vector = not pattern and "_" not in factors and bool(classes or factors != "1")
    terms = [factor_formula(factor, letters) for factor in factors.split() if factor != "1"]
    # The first brackets hold γ matrices. The indices of an insertion stay free, as a gluon's do.
    before, gammas, after = re.split(r"\[(\w*)\]", pattern, maxsplit=1) if "[" in pattern else (pattern, "", "")
    terms += [rf"\gamma_{{{letters[index]}}}" for index in gammas]
    text = " ".join(terms) or "1"
    indices = subscript("i" if is_vector else before + after.strip("[]"), letters)
    if transverse or (indices and not (is_vector and terms)):
        text = f"({text})" + (r"^{\mathrm{T}}" if transverse else "") + f"_{{{indices}}}"
    return text + "".join(ranges)


def factor_formula(factor: str, letters: dict[str, str]) -> str:
    base, _, power = factor.partition("^")
    symbol, _, indices = base.partition("_")
    return (
        symbol.replace("delta", r"\delta")
        + f"_{{{subscript(indices or 'i', letters)}}}"
        + (f"^{{{power}}}" if power else "")
    )


def subscript(indices: str, letters: dict[str, str]) -> str:
    """A space ends a Greek letter's command where a Latin letter follows."""
    return re.sub(r" (?=\\)", "", " ".join(letters[index] for index in indices))
