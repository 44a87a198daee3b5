"""exp, log and pow as straight-line LLVM code, so that whole vectors are computed at once.

The C library takes one number at a time, which would make a rate such as m^n ten times dearer than
the rest of a kernel. These agree with it to a few units in the last place.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from llvmlite import ir

DOUBLE, INTEGER = ir.DoubleType(), ir.IntType(64)
#: Numbers a kernel computes at once. LLVM splits this on processors with narrower registers.
LANES = 8
DOUBLES, INTEGERS = ir.VectorType(DOUBLE, LANES), ir.VectorType(INTEGER, LANES)

_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
#: ln 2 in two parts, the first short enough that its product with any exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
#: Adding this rounds to a whole number and leaves it in the low bits of the mantissa.
_ROUNDER, _ROUNDER_BITS = 1.5 * 2.0**52, 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
#: Beyond these, exp is 0 or infinite in double precision.
_EXP_RANGE = (-746.0, 710.0)
_EXP_SERIES = [1 / math.factorial(power) for power in range(14)]  # for |r| <= ln(2) / 2
_ATANH_SERIES = [2 / (2 * power + 1) for power in range(11)]  # for |s| <= 0.172
_SMALLEST_NORMAL, _SUBNORMAL_SHIFT = 2.0**-1022, 54


def doubles(value: float) -> ir.Constant:
    """The same number in every lane."""
    return ir.Constant(DOUBLES, [value] * LANES)


def _integers(value: int) -> ir.Constant:
    return ir.Constant(INTEGERS, [value] * LANES)


def intrinsic(builder: ir.IRBuilder, function: str, *args: ir.Value) -> ir.Value:
    """Call one of LLVM's own functions, on scalars or on vectors."""
    kind = args[0].type
    full_name = f"llvm.{function}.{f'v{LANES}' if kind == DOUBLES else ''}f64"
    if full_name not in builder.module.globals:
        ir.Function(builder.module, ir.FunctionType(kind, [kind] * len(args)), full_name)
    return builder.call(builder.module.globals[full_name], args)


def by_lane(function: str, b: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """A function that LLVM hands to the C library, one number at a time."""
    return intrinsic(b, function, x)


def _polynomial(b: ir.IRBuilder, x: ir.Value, coefficients: Sequence[float]) -> ir.Value:
    total = doubles(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = intrinsic(b, "fmuladd", total, x, doubles(coefficient))
    return total


def _where(b: ir.IRBuilder, x: ir.Value, sign: str, limit: float) -> ir.Value:
    return b.fcmp_ordered(sign, x, doubles(limit))


def exp(b: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """e^x = 2^k e^r, with k whole and r small."""
    for sign, limit in zip("<>", _EXP_RANGE, strict=True):
        x = b.select(_where(b, x, sign, limit), doubles(limit), x)
    shifted = intrinsic(b, "fmuladd", x, doubles(1 / math.log(2)), doubles(_ROUNDER))
    whole = b.fsub(shifted, doubles(_ROUNDER))
    rest = intrinsic(b, "fmuladd", whole, doubles(-_LN2_HIGH), x)
    rest = intrinsic(b, "fmuladd", whole, doubles(-_LN2_LOW), rest)
    result = _polynomial(b, rest, _EXP_SERIES)
    # Scale in two halves, so that neither factor overflows when the product does not.
    power = b.sub(b.bitcast(shifted, INTEGERS), _integers(_ROUNDER_BITS))
    half = b.ashr(power, _integers(1))
    for part in (half, b.sub(power, half)):
        bits = b.shl(b.add(part, _integers(_EXPONENT_BIAS)), _integers(_MANTISSA_BITS))
        result = b.fmul(result, b.bitcast(bits, DOUBLES))
    return result


def log(b: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """ln x = k ln 2 + 2 atanh((m − 1) / (m + 1)), where x = 2^k m and m is near 1."""
    tiny = _where(b, x, "<", _SMALLEST_NORMAL)
    bits = b.bitcast(b.select(tiny, b.fmul(x, doubles(2.0**_SUBNORMAL_SHIFT)), x), INTEGERS)
    power = b.ashr(b.sub(bits, _integers(_SQRT_HALF_BITS)), _integers(_MANTISSA_BITS))
    mantissa = b.bitcast(b.sub(bits, b.shl(power, _integers(_MANTISSA_BITS))), DOUBLES)
    whole = b.fsub(
        b.bitcast(b.add(power, _integers(_ROUNDER_BITS)), DOUBLES),
        b.select(tiny, doubles(_ROUNDER + _SUBNORMAL_SHIFT), doubles(_ROUNDER)),
    )
    ratio = b.fdiv(b.fsub(mantissa, doubles(1)), b.fadd(mantissa, doubles(1)))
    series = b.fmul(ratio, _polynomial(b, b.fmul(ratio, ratio), _ATANH_SERIES))
    result = intrinsic(b, "fmuladd", whole, doubles(math.log(2)), series)
    result = b.select(_where(b, x, "<", math.inf), result, x)
    result = b.select(_where(b, x, "==", 0), doubles(-math.inf), result)
    return b.select(_where(b, x, "<", 0), doubles(math.nan), result)


def power(b: ir.IRBuilder, base: ir.Value, exponent: ir.Value) -> ir.Value:
    """base^exponent; a negative base needs a whole exponent."""

    def is_whole(value: ir.Value) -> ir.Value:
        return b.fcmp_ordered("==", intrinsic(b, "floor", value), value)

    magnitude = exp(b, b.fmul(exponent, log(b, intrinsic(b, "fabs", base))))
    sign = b.select(is_whole(b.fmul(exponent, doubles(0.5))), doubles(1), doubles(-1))
    sign = b.select(is_whole(exponent), sign, doubles(math.nan))
    result = b.select(_where(b, base, "<", 0), b.fmul(sign, magnitude), magnitude)
    return b.select(_where(b, exponent, "==", 0), doubles(1), result)
