"""Between `Lanes` and the memory and scalars of a kernel."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hpclat.simd import elementary
from hpclat.simd.cache import inline
from hpclat.simd.formula import LanesType, formula, reals, singles
from hpclat.simd.lanes import REALS, Lanes, where
from hpclat.simd.machine import WIDTH


def lanes_of(array: types.Array) -> LanesType:
    """Arithmetic has the precision of the storage."""
    return singles if array.dtype == types.float32 else reals


def addresses(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any, count: int, width: int) -> list[Any]:
    """Of the vectors that start at array[at], array[at + step], …"""
    array, at, step = arguments[:3]
    data = context.make_array(signature.args[0])(context, builder, array).data
    stored = ir.VectorType(context.get_value_type(signature.args[0].dtype), width)
    starts = (builder.add(at, builder.mul(step, step.type(k))) for k in range(count))
    return [builder.bitcast(builder.gep(data, [start], inbounds=width > 1), stored.as_pointer()) for start in starts]


def loader(lanes_for: Callable[[types.Array], LanesType]) -> Any:
    def load(_typing: Any, array: Any, at: Any, step: Any, like: Any) -> Any:
        """The vectors that start at array[at], array[at + step], …: as many as the tuple `like` has entries."""
        vector = lanes_for(array).vector

        def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
            pointers = addresses(context, builder, signature, arguments, len(like), vector.count)
            return cgutils.pack_array(builder, [builder.fpext(builder.load(at, align=4), vector) for at in pointers])

        return types.UniTuple(lanes_for(array), len(like))(array, types.intp, types.intp, like), emit

    return intrinsic(load)


load_several, load_as_doubles = loader(lanes_of), loader(lambda _: reals)


@intrinsic
def store_several(_typing: Any, array: Any, at: Any, step: Any, vectors: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        pointers = addresses(context, builder, signature, arguments, len(vectors), vectors[0].vector.count)
        for k, pointer in enumerate(pointers):
            builder.store(
                builder.fptrunc(builder.extract_value(arguments[3], k), pointer.type.pointee), pointer, align=4
            )

    return types.void(array, types.intp, types.intp, vectors), emit


@inline
def load(array: Any, at: int) -> Lanes:
    """array[at : at + WIDTH], as doubles."""
    return load_as_doubles(array, at, 0, ((),))[0]


@inline
def store(array: Any, at: int, vector: Lanes) -> None:
    store_several(array, at, 0, (vector,))


@intrinsic
def prefetch(_typing: Any, array: Any, at: Any, step: Any, like: Any) -> Any:
    """Start to bring into the second-level cache what `load_several` would load. It may lie outside the array."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        word = cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for pointer in addresses(context, builder, signature, arguments, len(like), 1):
            builder.call(function, [builder.bitcast(pointer, cgutils.voidptr_t), word(0), word(2), word(1)])

    return types.void(array, types.intp, types.intp, like), emit


@intrinsic
def width(_typing: Any, array: Any) -> Any:
    """Of its vectors."""
    return types.intp(array), lambda *_: cgutils.intp_t(lanes_of(array).vector.count)


@intrinsic
def zero_of(_typing: Any, array: Any) -> Any:
    """A vector that tells a formula the array's precision."""
    return lanes_of(array)(array), lambda *_: ir.Constant(lanes_of(array).vector, None)


@intrinsic
def any_lane(_typing: Any, condition: Any) -> Any:
    def emit(_context: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> ir.Value:
        return cgutils.is_true(builder, builder.bitcast(arguments[0], ir.IntType(condition.vector.count)))

    return types.boolean(condition), emit


@intrinsic
def sum_lanes(_typing: Any, value: Any) -> Any:
    def emit(_context: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> ir.Value:
        total = ir.Constant(REALS.element, 0)
        for lane in range(WIDTH):
            total = builder.fadd(total, builder.extract_element(arguments[0], cgutils.int32_t(lane)))
        return total

    return types.float64(reals), emit


@formula
def spread(number: Any, *_precision: Lanes) -> Any:
    """A number, or each of a tuple of numbers, in every lane."""
    return number


@formula
def zeros(like: Any, *_precision: Lanes) -> Any:
    return (0.0,) * len(like)


@formula
def plus(a: Any, b: Any) -> Any:
    return tuple(x + y for x, y in zip(a, b, strict=True))


@formula
def add_multiple(total: Any, factor: Lanes, term: Any) -> Any:
    return tuple(x + factor * y for x, y in zip(total, term, strict=True))


dot = formula(elementary.dot)


@formula
def first_lanes(count: Any, _precision: Lanes) -> Lanes:
    return count.lane_numbers() < count


@formula
def choose(condition: Lanes, chosen: Any, otherwise: Any) -> Any:
    """`where` for tuples."""
    return tuple(where(condition, x, y) for x, y in zip(chosen, otherwise, strict=True))


@formula
def add_where(condition: Lanes, total: Any, term: Any) -> Any:
    """Of vectors or tuples of them. The total is in doubles, and only the sum of its lanes counts."""
    if isinstance(term, tuple):
        return tuple(add_where(condition, *pair) for pair in zip(total, term, strict=True))
    return total + where(condition, term, 0.0).widened()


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
