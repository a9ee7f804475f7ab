"""Numbers, symbols and names as the page and the figures set them. A user's text stays text."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import groupby

from markupsafe import Markup, escape
from matplotlib import font_manager
from matplotlib.cbook import is_math_text
from matplotlib.mathtext import MathTextParser

EXACT = 1e-6  # gauge fixing leaves errors of about this size
FONT = "STIXGeneral"  # as in figures.mplstyle
GREEK = dict(
    zip(
        "alpha beta gamma delta kappa lambda mu nu pi sigma tau theta chi Gamma Lambda".split(),  # noqa: SIM905
        "αβγδκλμνπστθχΓΛ",
        strict=True,
    )
)
MADE = re.compile(r"SU\(\d\)|\d+(x\d+)+|(beta|kappa)=[\d.e+-]+", re.ASCII)  # the words of a name that hpclat made
LONGEST_KEY, LONGEST_FILE_NAME = 44, 120  # characters


def with_digits(value: float, error: float) -> str:
    """As in 1.092(11)."""
    if math.isnan(value):
        return "–"
    if not error > EXACT**2 * abs(value):
        return f"{value:.6g}"
    decimals = max(1 - math.floor(math.log10(error)), 0)
    if decimals > 7 and error < EXACT / 10 * abs(value):
        return f"{value:.6g}"
    return f"{value:.{decimals}f}({error * 10**decimals:.0f})"


def typeset(text: str) -> Markup:
    """Our own text as HTML, with LaTeX's Greek letters, subscripts and superscripts."""
    html = re.sub(r"\\([A-Za-z]+)", lambda word: GREEK.get(word[1], word[0]), str(escape(text)))
    html = re.sub(r"\\(?:mathrm|text)(\{.*?\})", r"\1", html)
    for mark, tag in (("_", "sub"), (r"\^", "sup")):
        html = re.sub(rf"{mark}(?:\{{+(.*?)\}}+|([^\W_²³⁴]+))", rf"<{tag}>\1\2</{tag}>", html)
    return Markup(html)


def on_axes(text: str) -> str:
    """The same text for matplotlib."""
    return re.sub(r"\\[A-Za-z]+|[_^](?:\{.*?\}|[^\W_²³⁴]+)", scripted, plain(text)).replace("$$", "")


def scripted(part: re.Match) -> str:
    mark, rest = part[0][0], part[0][1:]
    if mark == "\\":
        return GREEK.get(rest, part[0])
    return rf"${mark}{{\mathrm{{{rest}}}}}$"


def plain(text: str) -> str:
    """So that matplotlib does not read a user's text as mathematics."""
    return text.replace("$", r"\$")


@cache
def printable(text: str) -> str:
    """With a box for each character that the figures' font lacks, of which matplotlib would warn again and again.

    A script's label that is no valid mathematics is shown as it was typed.
    """
    text = "".join(each if each == "\n" or ord(each) in glyphs() else "\N{WHITE SQUARE}" for each in text)
    try:
        for line in filter(is_math_text, text.split("\n")):
            MathTextParser("path").parse(line)
    except ValueError:
        return plain(text)
    return text


@cache
def glyphs() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont(FONT)).get_charmap())


def short_names(names: Sequence[str]) -> list[str]:
    """Without the group, lattice and β, as far as all the names start with the same ones."""
    words = [name.split(" ") for name in names]
    while (
        all(len(each) > 1 and each[0] == words[0][0] for each in words)
        and len(names) > 1
        and MADE.fullmatch(words[0][0])
    ):
        words = [each[1:] for each in words]
    return [" ".join(each) for each in words]


def legend_key(name: str, place: int) -> str:
    """An ensemble's name, with its lattice, β and κ as mathematics. One that cannot be printed goes by its place."""
    if not glyphs().issuperset(map(ord, name)) or len(name) > 2 * LONGEST_KEY:
        return f"ensemble {place}"
    words, start = name.split(" "), []
    while words and MADE.fullmatch(words[0]):
        start.append(as_mathematics(words.pop(0)))
    rest = wrapped(" ".join(words))
    return (",\n" if len(name) > LONGEST_KEY else ", ").join(filter(None, [", ".join(start), rest]))


def as_mathematics(word: str) -> str:
    if "=" in word:
        return "$\\{}={}$".format(*word.split("="))
    if word.startswith("SU"):
        return word
    runs = [(extent, len(list(same))) for extent, same in groupby(word.split("x"))]
    return "$" + r"{\times}".join(f"{extent}^{{{count}}}" if count > 1 else extent for extent, count in runs) + "$"


def wrapped(text: str) -> str:
    lines = re.findall(rf"\S.{{0,{LONGEST_KEY - 1}}}(?=\s|$)|\S{{{LONGEST_KEY}}}", text)
    return "\n".join(map(plain, lines))


def file_name(title: str, taken: set[str]) -> str:
    """A name that is safe on any file system and differs from those taken, which it joins."""
    name = "_".join(re.findall(r"[a-z0-9.-]+", title.lower()))[:LONGEST_FILE_NAME].strip(".") or "unnamed"
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def sentences(parts: Iterable[str]) -> str:
    """Each once, with a capital and a full stop."""
    return " ".join(f"{capital(each.rstrip('.'))}." for each in dict.fromkeys(parts) if each)


def capital(text: str) -> str:
    """A symbol keeps its case."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]{2,}\b(?!_)|a [a-z]{2}", text) else text
