"""Numbers, symbols and names as the page and the figures set them. A user's text stays text."""

import math
import re
import textwrap
from itertools import groupby

from markupsafe import Markup, escape

from hpclat.analysis.ensemble.ensemble import Ensemble

EXACT = 1e-6  # gauge fixing leaves errors of about this size
GREEK = {r"\alpha": "α", r"\Gamma": "Γ"}
LEGEND_WIDTH = 40  # characters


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
    """Our own text as HTML, with LaTeX's subscripts and superscripts."""
    html = str(escape(text))
    for command, letter in GREEK.items():
        html = html.replace(command, letter)
    for mark, tag in (("_", "sub"), (r"\^", "sup")):
        html = re.sub(rf"{mark}(?:\{{(.*?)\}}|([^\W_²³⁴]+))", rf"<{tag}>\1\2</{tag}>", html)
    return Markup(html)


def plain(text: str) -> str:
    """So that matplotlib does not read a user's text as mathematics."""
    return text.replace("$", r"\$")


def legend_name(ensemble: Ensemble) -> str:
    """Its group, lattice and β, and below them whatever else its name says."""
    runs = [(extent, len(list(same))) for extent, same in groupby(ensemble.shape)]
    lattice = r"\times".join(f"{extent}^{count}" if count > 1 else str(extent) for extent, count in runs)
    beta = "" if math.isnan(ensemble.beta) else rf", $\beta={ensemble.beta:.12g}$"
    rest = re.sub(r"^(SU\(\d\) )?[\dx]+ (beta=\S+)?", "", ensemble.name).strip()
    return "\n".join([f"{ensemble.group}, ${lattice}${beta}", *map(plain, textwrap.wrap(rest, LEGEND_WIDTH))])
