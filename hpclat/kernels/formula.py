"""How numba calls a formula: the Python function runs once, on `Lanes`, and leaves its instructions in the kernel."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from hpclat.kernels.lanes import FLAGS, REALS, WORDS, Lanes
from hpclat.kernels.machine import WIDTH


class LanesType(types.Type):
    def __init__(self, vector: ir.VectorType) -> None:
        self.vector = vector
        super().__init__(f"Lanes({vector.element})")


register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))
reals, flags = LanesType(REALS), LanesType(FLAGS)


def formula(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function of `Lanes`, and of tuples of them, callable from kernels. Numbers are spread over the lanes."""

    @cache
    def result_type(argument_types: tuple[types.Type, ...]) -> types.Type:
        scratch = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "scratch")
        builder = ir.IRBuilder(scratch.append_basic_block())
        dummies = [cpu_target.target_context.get_constant_undef(kind) for kind in argument_types]
        return type_of(function(*(wrap(builder, *pair) for pair in zip(argument_types, dummies, strict=True))))

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[types.Type, ...], _keywords: Any) -> Any:
            return result_type(tuple(arguments))(*arguments)

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def emit(_context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return unwrap(builder, function(*(wrap(builder, *pair) for pair in zip(signature.args, values, strict=True))))

    return function


def wrap(builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> Any:
    if isinstance(kind, types.BaseTuple):
        return tuple(wrap(builder, part, builder.extract_value(value, i)) for i, part in enumerate(kind))
    if isinstance(kind, LanesType):
        return Lanes(builder, value)
    vector, value = (REALS, value) if isinstance(kind, types.Float) else (WORDS, builder.sext(value, WORDS.element))
    first = builder.insert_element(ir.Constant(vector, None), value, cgutils.int32_t(0))
    return Lanes(
        builder, builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(cgutils.int32_t, WIDTH), None))
    )


def unwrap(builder: ir.IRBuilder, result: Any) -> ir.Value:
    if isinstance(result, Lanes):
        return result.value
    parts = [unwrap(builder, part) for part in result]
    return (cgutils.pack_array if isinstance(type_of(result), types.UniTuple) else cgutils.pack_struct)(builder, parts)


def type_of(result: Any) -> types.Type:
    if isinstance(result, Lanes):
        return LanesType(result.value.type)
    return types.BaseTuple.from_types([type_of(part) for part in result])
