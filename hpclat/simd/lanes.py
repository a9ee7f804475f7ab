"""Explicit SIMD: `Lanes` holds one number for each of WIDTH sites, and its operators emit vector instructions.

A sum with a product becomes a fused multiply-add, and LLVM may change nothing else. So a site's result depends
neither on its lane nor on the width, which is what keeps a chain the same on any decomposition.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils

from hpclat.simd.machine import SINGLE_WIDTH, WIDTH

REALS = ir.VectorType(ir.DoubleType(), WIDTH)
SINGLES = ir.VectorType(ir.FloatType(), SINGLE_WIDTH)
WORDS = ir.VectorType(ir.IntType(64), WIDTH)


def instruction(name: str) -> Callable[[Lanes, Lanes | float], Lanes]:
    return lambda x, y: Lanes(x.builder, getattr(x.builder, name)(x.value, x.like(y).value))


class Lanes:
    """Doubles, singles, unsigned 64-bit words or flags. A Python number beside it stands for that value in each lane.

    The integers 0 and 1 are exact: adding or multiplying them leaves no instruction.
    """

    def __init__(self, builder: ir.IRBuilder, value: ir.Value, factors: tuple[Lanes, Lanes] | None = None) -> None:
        self.builder = builder
        self.value = value
        self.factors = factors

    @property
    def is_real(self) -> bool:
        return self.value.type.element in (REALS.element, SINGLES.element)

    def like(self, other: Lanes | float) -> Lanes:
        if isinstance(other, Lanes):
            return other
        return Lanes(self.builder, ir.Constant(self.value.type, [other] * self.value.type.count))

    def __add__(self, other: Lanes | float) -> Lanes:
        if isinstance(other, int) and other == 0:
            return self
        other = self.like(other)
        if other.factors:
            return llvm_function("fmuladd", *other.factors, self)
        if self.factors:
            return llvm_function("fmuladd", *self.factors, other)
        return instruction("fadd" if self.is_real else "add")(self, other)

    def __mul__(self, other: Lanes | float) -> Any:
        if isinstance(other, int) and other in (0, 1):
            return self if other else 0
        if not self.is_real:
            return instruction("mul")(self, other)
        other = self.like(other)
        return Lanes(self.builder, self.builder.fmul(self.value, other.value), factors=(self, other))

    def __neg__(self) -> Lanes:
        if self.factors:
            return -Lanes(self.builder, self.factors[0].value) * self.factors[1]
        negate = self.builder.fneg if self.is_real else self.builder.neg
        return Lanes(self.builder, negate(self.value))

    def __sub__(self, other: Lanes | float) -> Lanes:
        return self + -other

    def __rsub__(self, other: float) -> Lanes:
        return -self + other

    def __rtruediv__(self, other: float) -> Lanes:
        return self.like(other) / self

    def __pow__(self, exponent: float) -> Lanes:
        assert exponent == 0.5
        return llvm_function("sqrt", self)

    def __lt__(self, other: Lanes | float) -> Lanes:
        compare = self.builder.fcmp_ordered if self.is_real else self.builder.icmp_signed
        return Lanes(self.builder, compare("<", self.value, self.like(other).value))

    def __invert__(self) -> Lanes:
        return self ^ True

    __radd__ = __add__
    __rmul__ = __mul__
    __truediv__ = instruction("fdiv")
    __and__ = instruction("and_")
    __or__ = instruction("or_")
    __xor__ = instruction("xor")
    __lshift__ = instruction("shl")
    __rshift__ = instruction("lshr")

    def bits(self) -> Lanes:
        return Lanes(self.builder, self.builder.bitcast(self.value, WORDS))

    def as_real(self) -> Lanes:
        """The doubles that have these bits."""
        return Lanes(self.builder, self.builder.bitcast(self.value, REALS))

    def lane_numbers(self) -> Lanes:
        return Lanes(self.builder, ir.Constant(self.value.type, list(range(self.value.type.count))))

    def widened(self) -> Lanes:
        """Doubles with the same sum."""
        builder, count = self.builder, self.value.type.count
        doubles = builder.fpext(self.value, ir.VectorType(REALS.element, count))
        numbers = ir.VectorType(cgutils.int32_t, WIDTH)
        parts = (ir.Constant(numbers, list(range(first, first + WIDTH))) for first in range(0, count, WIDTH))
        return cast(Lanes, sum(Lanes(builder, builder.shuffle_vector(doubles, doubles, part)) for part in parts))


def llvm_function(name: str, *arguments: Lanes) -> Lanes:
    builder, vector = arguments[0].builder, arguments[0].value.type
    kind = ir.FunctionType(vector, [vector] * len(arguments))
    function = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    )
    return Lanes(builder, builder.call(function, [argument.value for argument in arguments]))


def where(condition: Lanes, chosen: Lanes, otherwise: Lanes | float) -> Lanes:
    builder = condition.builder
    return Lanes(builder, builder.select(condition.value, chosen.value, chosen.like(otherwise).value))
