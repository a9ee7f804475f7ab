"""How numba calls a formula: the Python function runs once, on `Lanes`, and leaves its instructions in the kernel."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import NativeValue, lower_builtin, models, register_model, unbox

from hpclat.simd.constant import Constant
from hpclat.simd.lanes import REALS, SINGLES, WORDS, Lanes
from hpclat.simd.machine import WIDTH


class LanesType(types.Type):
    def __init__(self, vector: ir.VectorType) -> None:
        self.vector = vector
        super().__init__(f"Lanes({vector})")


class ConstantType(types.Dummy):
    def __init__(self, value: Constant) -> None:
        self.value = value
        super().__init__(f"Constant({value})")


register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))
register_model(ConstantType)(models.OpaqueModel)
unbox(ConstantType)(lambda _kind, _object, c: NativeValue(c.context.get_dummy_value()))
reals, singles = LanesType(REALS), LanesType(SINGLES)


@infer_getattr
class Members(AttributeTemplate):
    key = ConstantType

    def generic_resolve(self, kind: ConstantType, name: str) -> types.Type:
        member = getattr(kind.value, name)
        return as_formula(member) if callable(member) else typeof(member)


@lower_getattr_generic(ConstantType)
def emit_member(context: Any, builder: ir.IRBuilder, kind: ConstantType, _value: ir.Value, name: str) -> ir.Value:
    member = getattr(kind.value, name)
    return (
        context.get_dummy_value() if callable(member) else context.get_constant_generic(builder, typeof(member), member)
    )


def formula(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function of `Lanes`, and of tuples of them, callable from kernels.

    Numbers are spread over the lanes, in single precision if an argument has that.
    """
    infer_global(function, as_formula(function))
    return function


@cache
def as_formula(function: Callable[..., Any]) -> types.Function:
    def call(builder: ir.IRBuilder, kinds: tuple[types.Type, ...], values: Any) -> Any:
        real = SINGLES if any(map(has_singles, kinds)) else REALS
        arguments = (wrap(builder, real, *pair) for pair in zip(kinds, values, strict=True))
        return in_lanes(builder, real, function(*arguments))

    @cache
    def result_type(kinds: tuple[types.Type, ...]) -> types.Type:
        scratch = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "scratch")
        dummies = [cpu_target.target_context.get_constant_undef(kind) for kind in kinds]
        return type_of(call(ir.IRBuilder(scratch.append_basic_block()), kinds, dummies))

    class Typing(AbstractTemplate):
        key = call

        def generic(self, arguments: tuple[types.Type, ...], _keywords: Any) -> Any:
            return result_type(tuple(arguments))(*arguments)

    @lower_builtin(call, types.VarArg(types.Any))
    def emit(_context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        builder.function.attributes.alignstack = 8 * WIDTH  # or vectors that spill would straddle cache lines
        return unwrap(builder, call(builder, signature.args, values))

    return types.Function(Typing)


def has_singles(kind: types.Type) -> bool:
    return any(map(has_singles, kind)) if isinstance(kind, types.BaseTuple) else kind == singles


def wrap(builder: ir.IRBuilder, real: ir.VectorType, kind: types.Type, value: ir.Value) -> Any:
    if isinstance(kind, ConstantType):
        return kind.value
    if isinstance(kind, types.BaseTuple):
        return tuple(wrap(builder, real, part, builder.extract_value(value, i)) for i, part in enumerate(kind))
    if isinstance(kind, LanesType):
        return Lanes(builder, value)
    value = (
        builder.fptrunc(value, real.element) if isinstance(kind, types.Float) else builder.sext(value, WORDS.element)
    )
    first = builder.insert_element(ir.Constant(ir.VectorType(value.type, real.count), None), value, cgutils.int32_t(0))
    return Lanes(
        builder, builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(cgutils.int32_t, real.count), None))
    )


def in_lanes(builder: ir.IRBuilder, real: ir.VectorType, result: Any) -> Any:
    """With the Python numbers in it spread over the lanes."""
    if isinstance(result, tuple):
        return tuple(in_lanes(builder, real, part) for part in result)
    return result if isinstance(result, Lanes) else Lanes(builder, ir.Constant(real, [float(result)] * real.count))


def unwrap(builder: ir.IRBuilder, result: Any) -> ir.Value:
    if isinstance(result, Lanes):
        return result.value
    parts = [unwrap(builder, part) for part in result]
    return (cgutils.pack_array if isinstance(type_of(result), types.UniTuple) else cgutils.pack_struct)(builder, parts)


def type_of(result: Any) -> types.Type:
    if isinstance(result, Lanes):
        return LanesType(result.value.type)
    return types.BaseTuple.from_types([type_of(part) for part in result])
