"""Vectors of 128 digits as values in compiled code.

These are generic LLVM vectors, which it splits to fit AVX-512, AVX2 or NEON. Numba's own
vectoriser does badly on rows this short.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 128
WORDS = LANES // 8
TILE = 8


class _Vector(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(name=f"Vector{LANES}x{bits}")


def _llvm(bits: int, lanes: int = LANES) -> Any:
    return ir.VectorType(ir.IntType(bits), lanes)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _llvm(vector.bits))


_DIGITS, _SUMS, _INT = _Vector(8), _Vector(16), types.int64
_ROW, _MATRIX = types.uint8[::1], types.uint8[:, ::1]


def _instruction(signature: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Turn `emit(builder, *arguments)` into an intrinsic. Arrays arrive as data pointers."""

    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(signature.args, arguments, strict=True)
            ]
            result = emit(builder, *values)
            return context.get_dummy_value() if result is None else result

        # Numba reads the number of arguments from the typing function's own signature.
        typer = {
            1: lambda context, a: (signature, generate),
            2: lambda context, a, b: (signature, generate),
            3: lambda context, a, b, c: (signature, generate),
            4: lambda context, a, b, c, d: (signature, generate),
        }[len(signature.args)]
        typer.__name__ = emit.__name__
        compiled: Callable[..., Any] = intrinsic(typer)
        return compiled

    return define


def _splat(builder: Any, scalar: Any, bits: int, lanes: int = LANES) -> Any:
    lane = builder.trunc(scalar, ir.IntType(bits))
    first = builder.insert_element(_llvm(bits, lanes)(ir.Undefined), lane, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _llvm(32, lanes)(None))


def _pointer(builder: Any, data: Any, offset: Any, target: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), target.as_pointer())


def _subtract_once(builder: Any, values: Any, modulus: Any) -> Any:
    """Reduce bytes below 2·modulus: the difference wraps round where it is not wanted."""
    lowered = builder.sub(values, _splat(builder, modulus, 8))
    return builder.select(builder.icmp_unsigned("<", lowered, values), lowered, values)


@_instruction(_DIGITS(_INT))
def repeat(builder: Any, digit: Any) -> Any:
    return _splat(builder, digit, 8)


@_instruction(_DIGITS(_ROW, _INT))
def load(builder: Any, row: Any, at: Any) -> Any:
    return builder.load(_pointer(builder, row, at, _llvm(8)), align=1)


@_instruction(types.void(_ROW, _INT, _DIGITS))
def store(builder: Any, row: Any, at: Any, digits: Any) -> None:
    builder.store(digits, _pointer(builder, row, at, _llvm(8)), align=1)


@_instruction(_DIGITS(_DIGITS, _DIGITS, _INT))
def add_mod(builder: Any, left: Any, right: Any, modulus: Any) -> Any:
    return _subtract_once(builder, builder.add(left, right), modulus)


@_instruction(_DIGITS(_DIGITS, _INT, _INT))
def keep_lanes(builder: Any, digits: Any, start: Any, stop: Any) -> Any:
    """Zero every lane outside [start, stop), where 0 ≤ start, stop ≤ LANES."""
    lanes = _llvm(8)(list(range(LANES)))
    inside = builder.and_(
        builder.icmp_unsigned(">=", lanes, _splat(builder, start, 8)),
        builder.icmp_unsigned("<", lanes, _splat(builder, stop, 8)),
    )
    return builder.select(inside, digits, _llvm(8)(None))


@_instruction(_SUMS(_DIGITS))
def widen(builder: Any, digits: Any) -> Any:
    return builder.zext(digits, _llvm(16))


@_instruction(_SUMS(_SUMS, _DIGITS, _INT))
def multiply_add(builder: Any, sums: Any, digits: Any, factor: Any) -> Any:
    product = builder.mul(builder.zext(digits, _llvm(16)), _splat(builder, factor, 16))
    return builder.add(sums, product)


@_instruction(_DIGITS(_SUMS, _INT, _INT))
def narrow(builder: Any, sums: Any, modulus: Any, reciprocal: Any) -> Any:
    """Barrett reduction. With reciprocal = 2^16 // modulus the quotient is at most one short."""
    wide = _llvm(32)
    product = builder.mul(
        builder.zext(sums, wide), builder.zext(_splat(builder, reciprocal, 16), wide)
    )
    quotient = builder.trunc(builder.lshr(product, wide([16] * LANES)), _llvm(16))
    remainder = builder.sub(sums, builder.mul(quotient, _splat(builder, modulus, 16)))
    return _subtract_once(builder, builder.trunc(remainder, _llvm(8)), modulus)


@_instruction(_INT(_DIGITS, _DIGITS))
def inner(builder: Any, left: Any, right: Any) -> Any:
    wide = _llvm(32)
    total = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(ir.IntType(32), [wide]),
        f"llvm.vector.reduce.add.v{LANES}i32",
    )
    product = builder.mul(builder.zext(left, wide), builder.zext(right, wide))
    return builder.zext(builder.call(total, [product]), ir.IntType(64))


@_instruction(types.void(_ROW, _INT, _DIGITS))
def store_bits(builder: Any, row: Any, at: Any, digits: Any) -> None:
    """A bit for each lane, set where its digit is not 0."""
    bits = builder.bitcast(builder.icmp_unsigned("!=", digits, _llvm(8)(None)), ir.IntType(LANES))
    builder.store(bits, _pointer(builder, row, at, bits.type), align=1)


@_instruction(_DIGITS(_DIGITS, _DIGITS))
def exclusive_or(builder: Any, left: Any, right: Any) -> Any:
    return builder.xor(left, right)


def _has_bit(builder: Any, vector: Any, bit: Any) -> Any:
    words = builder.bitcast(vector, _llvm(64, WORDS))
    tested = builder.and_(words, _splat(builder, bit, 64, WORDS))
    return builder.icmp_unsigned("!=", tested, words.type(None))


@_instruction(_INT(_DIGITS, _INT))
def words_with(builder: Any, vector: Any, bit: Any) -> Any:
    """A bit for each 64-bit word of the vector, set where that word has this bit."""
    found = builder.bitcast(_has_bit(builder, vector, bit), ir.IntType(WORDS))
    return builder.zext(found, ir.IntType(64))


@_instruction(_DIGITS(_DIGITS, _DIGITS, _INT, _INT))
def flip_where(builder: Any, vector: Any, tested: Any, bit: Any, flips: Any) -> Any:
    """XOR `flips` into each word whose counterpart in `tested` has the bit."""
    words = builder.bitcast(vector, _llvm(64, WORDS))
    flipped = builder.xor(words, _splat(builder, flips, 64, WORDS))
    return builder.bitcast(builder.select(_has_bit(builder, tested, bit), flipped, words), _llvm(8))


@_instruction(_INT(_INT))
def lowest_bit(builder: Any, word: Any) -> Any:
    return builder.cttz(word, ir.IntType(1)(0))


@_instruction(types.void(_MATRIX, _INT, _INT, _INT))
def transpose_tile(builder: Any, matrix: Any, stride: Any, source: Any, target: Any) -> None:
    """Copy the 8 × 8 tile at one byte offset, transposed, to another."""
    word, index = ir.IntType(64), ir.IntType(32)

    def line(corner: Any, i: int) -> Any:
        return _pointer(builder, matrix, builder.add(corner, builder.mul(stride, word(i))), word)

    tile = _llvm(64, TILE)(ir.Undefined)
    for i in range(TILE):
        tile = builder.insert_element(tile, builder.load(line(source, i), align=1), index(i))
    cells = builder.bitcast(tile, _llvm(8, TILE * TILE))
    order = _llvm(32, TILE * TILE)([TILE * j + i for i in range(TILE) for j in range(TILE)])
    tile = builder.bitcast(builder.shuffle_vector(cells, cells, order), _llvm(64, TILE))
    for i in range(TILE):
        builder.store(builder.extract_element(tile, index(i)), line(target, i), align=1)
