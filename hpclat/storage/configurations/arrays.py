"""Arrays of links, whose form tells their lattice and their group. Only the links tell the order of their axes."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from hpclat.errors import InputError
from hpclat.groups import GROUPS, Group
from hpclat.lattice.axes import DIMENSIONS, AxisOrder, axis_names, fault_of_shape
from hpclat.storage.configurations.file_layout import FileLayout
from hpclat.storage.configurations.header import Header, require_lattice
from hpclat.storage.configurations.plaquettes import LOWEST, Mean, planes

SAMPLED_SITES = 256
TRANSVERSE = 1e-4  # |Σ_μ ∂_μ A_μ|² as a share of Σ_μ |∂_μ A_μ|², which is near 1 outside Landau gauge
ROUNDING = 1e-20  # Σ_μ |∂_μ A_μ|² below this counts as 0
HOW_TO_STATE = "state the order as --order, lattice.order or order="


class Form(NamedTuple):
    shape: tuple[int, ...]  # of the lattice
    layout: FileLayout  # of the links, once they are in hpclat's own order
    order: AxisOrder


class Fit(NamedTuple):
    """How well links fit together in some order. The better of two is the greater.

    A wrong order brings the plaquette to 0, except in Landau gauge: there it may even rise, but ∂·A = 0 is lost.
    """

    landau: int  # 2 where the terms of ∂·A cancel, 1 where each of them vanishes, and else 0
    plaquette: Mean
    order: AxisOrder


def parse_order(order: object) -> AxisOrder | None:
    try:
        return None if order is None else AxisOrder.parse(order)
    except ValueError as error:
        raise InputError(f"the order {order!r:.200} {error}") from None


def form_of(array: Any, order: AxisOrder | None) -> Form:
    """What an array holds. Unless its `order` is stated, it must be hpclat's own, and the usual others are tried."""
    form = fitting_form(array, order)
    others = [] if order else [fit_of(array, each) for each in usual_forms(array) if each != form]
    if form is None:
        raise InputError(misfit(array, order, max(others, default=None)))
    require_lattice(form.shape)
    if others and not (own := fit_of(array, form)).landau:
        best = max(others)
        if best.landau == 2:
            raise InputError(
                f"it is in Landau gauge with its axes in the order {best.order}, and not in hpclat's own, "
                f"{own.order}: {HOW_TO_STATE}"
            )
        if own.plaquette.value < 2 * LOWEST and best.plaquette.exceeds(own.plaquette, 2 * LOWEST):
            raise InputError(
                f"its plaquette is about {best.plaquette.value:.2f} with its axes in the order {best.order}, and "
                f"{own.plaquette.value:z.2f} in hpclat's own, {own.order}: {HOW_TO_STATE}"
            )
    return form


def fitting_form(array: Any, order: AxisOrder | None) -> Form | None:
    stored, dtype = array.shape or (), array.dtype
    for group in GROUPS.values():
        d = len(stored) - len(group.array_shape) - 1
        if dtype.kind != np.dtype(group.array_dtype).kind or np.finfo(dtype).bits not in (32, 64) or d < 1:
            continue
        taken = order or AxisOrder.own(d)
        if len(taken.directions) == d and (shape := taken.sorted_shape(stored))[d:] == (d, *group.array_shape):
            numbers = f"{dtype.byteorder}f{np.finfo(dtype).bits // 8}"
            return Form(shape[:d], FileLayout.of_array(d, group, numbers), taken)
    return None


def usual_forms(array: Any) -> list[Form]:
    """The forms that the array has in the orders that codes use: μ first or last, and time last or first."""
    orders = [
        AxisOrder.parse(template.format(axes))
        for names in map(axis_names, DIMENSIONS)
        for axes in dict.fromkeys([names, names[::-1], names[-1] + names[:-1]])
        for template in ("{},mu", "mu,{}")
    ]
    forms = (fitting_form(array, order) for order in orders)
    return [form for form in forms if form and not fault_of_shape(form.shape)]


@np.errstate(all="ignore")
def fit_of(array: Any, form: Form) -> Fit:
    """The fit is judged within a corner of the lattice. Numbers that are no links fit no order."""
    group, d = form.layout.encoding.group, len(form.shape)
    corner = form.order.box_of(array, [slice(round(SAMPLED_SITES ** (1 / d)))] * d)
    links = np.moveaxis(group.from_array(corner), d, 0)  # [μ, *x, component]

    total, number, u = 0.0, 0, group.matrices(links)
    for mu, nu in planes(d):
        v = np.moveaxis(u, (1 + mu, 1 + nu), (1, 2))
        one_way, other_way = v[mu, :-1, :-1] @ v[nu, 1:, :-1], v[nu, :-1, :-1] @ v[mu, :-1, 1:]
        total += np.vdot(one_way, other_way).real / group.colours
        number += math.prod(one_way.shape[:-2])
    plaquette = Mean(total / number if abs(total) < 1.001 * number else 0.0, number, group.generators)

    a = np.stack(group.gauge_field(tuple(np.moveaxis(links, -1, 0))), axis=-1)
    slopes = np.array([(a[mu] - np.roll(a[mu], 1, mu))[(slice(1, None),) * d] for mu in range(d)])
    divergence, terms = np.sum(slopes.sum(axis=0) ** 2), np.sum(slopes**2)
    return Fit(1 if terms < ROUNDING else 2 * int(divergence < TRANSVERSE * terms), plaquette, form.order)


def misfit(array: Any, order: AxisOrder | None, other: Fit | None) -> str:
    found = f"its array is {array.dtype} of shape {array.shape}"
    if other:
        return f"{found}, which suits the order {other.order} and not hpclat's own: {HOW_TO_STATE}"
    forms = " or ".join(
        spelt_form(group, str(order).replace(",", ", ") if order else "*lattice, d") for group in GROUPS.values()
    )
    return f"{found}, not {forms}"


def spelt_form(group: Group, axes: str) -> str:
    return f"{np.dtype(group.array_dtype)} of shape ({axes}, {', '.join(map(str, group.array_shape))}) for {group}"


def array_of(header: Header) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and the dtype of the array that is written."""
    group = header.group
    return (*header.shape, len(header.shape), *group.array_shape), np.dtype(group.array_dtype).newbyteorder("<")
