"""Between `Lanes` and the memory and scalars of a kernel."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hpclat.kernels.formula import flags, formula, reals
from hpclat.kernels.lanes import FLAGS, REALS, Lanes, where
from hpclat.kernels.machine import WIDTH


def address(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> tuple[ir.Value, ir.VectorType]:
    """Of a vector in an array, and its type there. Arithmetic is in double precision, whatever the storage."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    stored = ir.VectorType(context.get_value_type(signature.args[0].dtype), WIDTH)
    return builder.bitcast(builder.gep(data, [arguments[1]], inbounds=True), stored.as_pointer()), stored


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """array[index : index + WIDTH]"""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        pointer, _ = address(context, builder, signature, arguments)
        return builder.fpext(builder.load(pointer, align=4), REALS)

    return reals(array, types.intp), emit


@intrinsic
def store(_typing: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index : index + WIDTH] = value"""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        pointer, stored = address(context, builder, signature, arguments)
        builder.store(builder.fptrunc(arguments[2], stored), pointer, align=4)

    return types.void(array, types.intp, reals), emit


@intrinsic
def any_lane(_typing: Any, condition: Any) -> Any:
    def emit(_context: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> ir.Value:
        return cgutils.is_true(builder, builder.bitcast(arguments[0], ir.IntType(FLAGS.count)))

    return types.boolean(flags), emit


@intrinsic
def sum_lanes(_typing: Any, value: Any) -> Any:
    def emit(_context: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> ir.Value:
        total = ir.Constant(REALS.element, 0)
        for lane in range(WIDTH):
            total = builder.fadd(total, builder.extract_element(arguments[0], cgutils.int32_t(lane)))
        return total

    return types.float64(reals), emit


@formula
def spread(number: Any) -> Any:
    """A number, or each of a tuple of numbers, in every lane."""
    return number


@formula
def first_lanes(count: Any) -> Lanes:
    return count.lane_numbers() < count


@formula
def choose(condition: Lanes, chosen: Any, otherwise: Any) -> Any:
    """`where` for tuples."""
    return tuple(where(condition, x, y) for x, y in zip(chosen, otherwise, strict=True))


@formula
def add_where(condition: Lanes, total: Lanes, term: Lanes) -> Lanes:
    return total + where(condition, term, 0.0)


@formula
def zipped(vectors: Any) -> Any:
    """The first lane of each of four vectors, then the second of each, and so on."""
    return reordered(vectors, [WIDTH * (i % 4) + i // 4 for i in range(4 * WIDTH)])


@formula
def unzipped(vectors: Any) -> Any:
    return reordered(vectors, [4 * (i % WIDTH) + i // WIDTH for i in range(4 * WIDTH)])


def reordered(vectors: tuple[Lanes, ...], order: list[int]) -> tuple[Lanes, ...]:
    """Four vectors, whose lanes are numbered on from one to the next, in a new order."""
    builder = vectors[0].builder

    def pick(first: ir.Value, second: ir.Value, lanes: list[int]) -> ir.Value:
        return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(cgutils.int32_t, len(lanes)), lanes))

    front, back = (pick(a.value, b.value, list(range(2 * WIDTH))) for a, b in (vectors[:2], vectors[2:]))
    return tuple(Lanes(builder, pick(front, back, order[i : i + WIDTH])) for i in range(0, 4 * WIDTH, WIDTH))
