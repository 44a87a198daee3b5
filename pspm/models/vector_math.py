"""exp, log and pow as straight-line LLVM code, so that whole vectors are computed at once.

The C library takes one number at a time, which would make a rate such as m^n ten times dearer than
the rest of a kernel. These agree with it to a few units in the last place.
"""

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
_ONE_BITS, _SQRT_HALF_BITS = 0x3FF0000000000000, 0x3FE6A09E667F3BCD
#: Beyond these, exp is 0 or infinite in double precision.
_EXP_RANGE = (-746.0, 710.0)
#: Within this of 0, it is neither, nor subnormal.
_NORMAL_EXP = 700.0
_EXP_SERIES = [1 / math.factorial(power) for power in range(14)]  # for |r| <= ln(2) / 2
_ATANH_SERIES = [2 / (2 * power + 1) for power in range(11)]  # for |s| <= 0.172
_SMALLEST_NORMAL = 2.0**-1022


def doubles(value: float) -> ir.Constant:
    """The same number in every lane."""
    return ir.Constant(DOUBLES, [value] * LANES)


def _integers(value: int) -> ir.Constant:
    return ir.Constant(INTEGERS, [value] * LANES)


def broadcast(b: ir.IRBuilder, value: ir.Value) -> ir.Value:
    """A computed number in every lane."""
    first = b.insert_element(DOUBLES(ir.Undefined), value, INTEGER(0))
    return b.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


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
    """Estrin's scheme, whose products do not wait for each other as those of Horner's do."""
    terms = [doubles(coefficient) for coefficient in coefficients[1:]]
    power = x
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        odd_one = terms[-1:] if len(terms) % 2 else []
        terms = [intrinsic(b, "fmuladd", high, power, low) for low, high in pairs] + odd_one
        power = b.fmul(power, power)
    # The leading term comes last, so that the others' rounding hardly shows.
    return intrinsic(b, "fmuladd", terms[0], x, doubles(coefficients[0]))


def _where(b: ir.IRBuilder, x: ir.Value, sign: str, limit: float) -> ir.Value:
    return b.fcmp_ordered(sign, x, doubles(limit))


def _exp_parts(b: ir.IRBuilder, x: ir.Value) -> tuple[ir.Value, ir.Value]:
    """e^x = 2^k e^r, with k whole and r small: e^r, and a number whose low bits are k."""
    shifted = intrinsic(b, "fmuladd", x, doubles(1 / math.log(2)), doubles(_ROUNDER))
    whole = b.fsub(shifted, doubles(_ROUNDER))
    rest = intrinsic(b, "fmuladd", whole, doubles(-_LN2_HIGH), x)
    rest = intrinsic(b, "fmuladd", whole, doubles(-_LN2_LOW), rest)
    return _polynomial(b, rest, _EXP_SERIES), b.bitcast(shifted, INTEGERS)


def exp(b: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """e^x, for any x: sigmoids overflow and underflow as a matter of course."""
    for sign, limit in zip("<>", _EXP_RANGE, strict=True):
        x = b.select(_where(b, x, sign, limit), doubles(limit), x)
    result, shifted = _exp_parts(b, x)
    # Scale in two halves, so that neither factor overflows when the product does not.
    power = b.sub(shifted, _integers(_ROUNDER_BITS))
    half = b.ashr(power, _integers(1))
    for part in (half, b.sub(power, half)):
        bits = b.shl(b.add(part, _integers(_EXPONENT_BIAS)), _integers(_MANTISSA_BITS))
        result = b.fmul(result, b.bitcast(bits, DOUBLES))
    return result


def _usual_log(b: ir.IRBuilder, x: ir.Value) -> tuple[ir.Value, ir.Value]:
    """ln x = k ln 2 + 2 atanh((m − 1) / (m + 1)), where x = 2^k m and m is near 1.

    Also gives the lanes in which that holds: where x is positive, finite and not subnormal.
    """
    bits = b.add(b.bitcast(x, INTEGERS), _integers(_ONE_BITS - _SQRT_HALF_BITS))
    power = b.or_(b.lshr(bits, _integers(_MANTISSA_BITS)), _integers(_ROUNDER_BITS))
    whole = b.fsub(b.bitcast(power, DOUBLES), doubles(_ROUNDER + _EXPONENT_BIAS))
    fraction = b.and_(bits, _integers(2**_MANTISSA_BITS - 1))
    mantissa = b.bitcast(b.add(fraction, _integers(_SQRT_HALF_BITS)), DOUBLES)
    ratio = b.fdiv(b.fsub(mantissa, doubles(1)), b.fadd(mantissa, doubles(1)))
    series = b.fmul(ratio, _polynomial(b, b.fmul(ratio, ratio), _ATANH_SERIES))
    usual = b.and_(_where(b, x, ">=", _SMALLEST_NORMAL), _where(b, x, "<", math.inf))
    return intrinsic(b, "fmuladd", whole, doubles(math.log(2)), series), usual


def _or_by_lane(
    b: ir.IRBuilder, quick: ir.Value, usual: ir.Value, function: str, *args: ir.Value
) -> ir.Value:
    """`quick` in the usual lanes, and the C library's answer in any others."""
    every, before = ir.IntType(LANES), b.block
    with b.if_then(b.icmp_unsigned("!=", b.bitcast(usual, every), every(-1)), likely=False):
        mended, aside = b.select(usual, quick, intrinsic(b, function, *args)), b.block
    result = b.phi(DOUBLES)
    result.add_incoming(quick, before)
    result.add_incoming(mended, aside)
    return result


def log(b: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """ln x."""
    return _or_by_lane(b, *_usual_log(b, x), "log", x)


def power(b: ir.IRBuilder, base: ir.Value, exponent: ir.Value) -> ir.Value:
    """base^exponent; a negative base needs a whole exponent."""
    logarithm, usual = _usual_log(b, base)
    product = b.fmul(exponent, logarithm)
    usual = b.and_(usual, _where(b, intrinsic(b, "fabs", product), "<", _NORMAL_EXP))
    series, shifted = _exp_parts(b, product)
    bits = b.add(b.bitcast(series, INTEGERS), b.shl(shifted, _integers(_MANTISSA_BITS)))
    return _or_by_lane(b, b.bitcast(bits, DOUBLES), usual, "pow", base, exponent)
