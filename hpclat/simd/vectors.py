"""Between `Lanes` and the memory and scalars of a kernel."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hpclat.simd.cache import inline
from hpclat.simd.formula import flags, formula, reals
from hpclat.simd.lanes import FLAGS, REALS, Lanes, where
from hpclat.simd.machine import WIDTH


def addresses(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any, count: int) -> list[ir.Value]:
    """Of vectors in an array. Arithmetic is in double precision, whatever the storage."""
    array, at, step = arguments[:3]
    data = context.make_array(signature.args[0])(context, builder, array).data
    stored = ir.VectorType(context.get_value_type(signature.args[0].dtype), WIDTH)
    starts = (builder.add(at, builder.mul(step, step.type(k))) for k in range(count))
    return [builder.bitcast(builder.gep(data, [start], inbounds=True), stored.as_pointer()) for start in starts]


@intrinsic
def load_several(_typing: Any, array: Any, at: Any, step: Any, like: Any) -> Any:
    """The vectors that start at array[at], array[at + step], …: as many as the tuple `like` has entries."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        pointers = addresses(context, builder, signature, arguments, len(like))
        return cgutils.pack_array(builder, [builder.fpext(builder.load(each, align=4), REALS) for each in pointers])

    return types.UniTuple(reals, len(like))(array, types.intp, types.intp, like), emit


@intrinsic
def store_several(_typing: Any, array: Any, at: Any, step: Any, vectors: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        for k, pointer in enumerate(addresses(context, builder, signature, arguments, len(vectors))):
            builder.store(
                builder.fptrunc(builder.extract_value(arguments[3], k), pointer.type.pointee), pointer, align=4
            )

    return types.void(array, types.intp, types.intp, vectors), emit


@inline
def load(array: Any, at: int) -> Lanes:
    """array[at : at + WIDTH]"""
    return load_several(array, at, 0, ((),))[0]


@inline
def store(array: Any, at: int, vector: Lanes) -> None:
    store_several(array, at, 0, (vector,))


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
def zeros(like: Any) -> Any:
    return (0.0,) * len(like)


@formula
def plus(a: Any, b: Any) -> Any:
    return tuple(x + y for x, y in zip(a, b, strict=True))


@formula
def dot(a: Any, b: Any) -> Lanes:
    return sum((x * y for x, y in zip(a[1:], b[1:], strict=True)), a[0] * b[0])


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
