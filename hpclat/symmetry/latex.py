"""A complete basis and its transverse part as a LaTeX document that needs no package."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import sympy
from numpy.typing import NDArray

from hpclat.errors import Undefined
from hpclat.symmetry.decomposition import Decomposition
from hpclat.symmetry.formulas import MOST_FACTORISED
from hpclat.symmetry.kinematics import Kinematics
from hpclat.symmetry.labels import label
from hpclat.symmetry.momenta import as_numbers
from hpclat.symmetry.span import without_rounding
from hpclat.symmetry.structures import component_labels

LONGEST_FORMULA = 170  # characters of LaTeX that still fit into a line
MOST_WITH_PROJECTOR_FORMULAS = 64  # structures; factorising takes too long for more
OPENING = r"""\documentclass{article}
\begin{document}
\raggedright"""
CONVENTIONS = r"""Momenta are $p_\mu = 2\pi n_\mu / N_\mu$. Components that are equal up to a sign share one symbol.
Each structure $\tau^k$ is the average of its heading over the symmetries of these momenta.
In a heading, distinct indices take distinct values; Greek ones run over all axes, and $i, j, k$ over $x, y, z$.
The form factor of $\tau^k$ is the sum over all components of its projector $P^k$ times the correlator.
Components that are not listed vanish."""
DIRAC = r"""The index $[xy]$ marks the coefficient of $\gamma_x \gamma_y$, and $[\,]$ that of the unit matrix.
The index of a $\gamma$ is summed unless a gluon or an insertion has it too."""
INSERTION = r"""The second pair of brackets is the product of $\gamma$ matrices that is inserted."""
TRANSVERSE = r"""T multiplies each gluon's index by $\delta_{\mu\nu} - \hat k_\mu \hat k_\nu / \hat k^2$,
where $k$ is its momentum and $\hat k_\mu = 2 \sin (k_\mu / 2)$."""


def document(kinematics: Kinematics, complete: Decomposition, transverse: Decomposition) -> str:
    legs, lattice = kinematics.legs, r" \times ".join(map(str, kinematics.shape))
    components = [name.replace("[]", r"[\,]") for name in component_labels(legs, len(kinematics.shape))]
    momenta = zip(legs.momentum_names, kinematics.momenta, strict=True)
    lines = [
        OPENING,
        rf"\section*{{Complete basis of the {kinematics.name} correlator}}",
        f"On ${lattice}$ at {', '.join(f'$n_{name} = {tuple(as_numbers(n))}$' for name, n in momenta)}.",
        CONVENTIONS,
        *([DIRAC] if "quark" in legs.kinds else []),
        *([INSERTION] if legs.insertion else []),
        *listed(complete, components, with_formulas=True),
    ]
    if "gluon" in legs.kinds:
        lines += [r"\section*{Transverse part}", TRANSVERSE, *listed(transverse, components, with_formulas=False)]
    return "\n".join([*lines, r"\end{document}"])


def listed(basis: Decomposition, components: list[str], with_formulas: bool) -> Iterator[str]:
    if not basis.structures:
        yield "Symmetry leaves no structure."
        return
    headings = (rf"\mbox{{$\tau^{{{k}}}$: {heading}}}" for k, heading in enumerate(basis.labels.values(), start=1))
    yield "\n\\medskip\n" + ";\\quad\n".join(headings) + "."
    yield r"\begin{enumerate} \setlength{\lineskip}{4pt} \setlength{\lineskiplimit}{3pt}"
    for k, name in enumerate(basis.structures, start=1):
        structure, projector = decimals(basis.structures[name]), decimals(np.asarray(basis.projectors[name]))
        if with_formulas:
            structure = formulas(basis.expression(name)) or structure
            if len(basis.structures) <= MOST_WITH_PROJECTOR_FORMULAS and len(basis.coupled(name)) <= MOST_FACTORISED:
                projector = formulas(basis.projector_expression(name)) or projector
        yield rf"\item {label(name)} \nopagebreak % {name}"
        for symbol, values in ((r"\tau", structure), ("P", projector)):
            yield "\n" + equations(f"{symbol}^{{{k}}}", components, values)
    yield r"\end{enumerate}"


def formulas(expression: sympy.Array | Undefined) -> list[str] | None:
    """Each component's, if each fits into a line."""
    if isinstance(expression, Undefined):
        return None
    texts = [sympy.latex(x) if x != 0 else "0" for x in sympy.flatten([expression])]
    return texts if max(map(len, texts)) <= LONGEST_FORMULA else None


def decimals(tensor: NDArray) -> list[str]:
    parts = (f"{x:.10g}".partition("e") for x in without_rounding(tensor).flat)
    return [digits + (rf" \cdot 10^{{{int(power)}}}" if power else "") for digits, _, power in parts]


def equations(symbol: str, components: list[str], values: list[str]) -> str:
    """One equation for each value other than 0. They are set in line, where TeX breaks them by itself."""
    sides = defaultdict(list)
    for component, value in zip(components, values, strict=True):
        if value != "0":
            sides[value].append(f"{symbol}_{{{component}}}")
    return ",\\quad\n".join(rf"$\displaystyle {' = '.join([*left, value])}$" for value, left in sides.items()) + "."
