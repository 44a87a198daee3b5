"""How the solvers are compiled, and how they call a model's kernels."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast, overload

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.compiler import Flags
from numba.core.targetconfig import TargetConfig
from numba.extending import intrinsic

from pspm.models.kernels import SIGNATURE
from pspm.models.vector_math import DOUBLES, INTEGER, LANES, broadcast
from pspm.models.vector_math import intrinsic as llvm_function
from pspm.numerics.core.solver_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])


def _hash_of_flags(flags: Any) -> int:
    """numba gives all sets of options one hash, and spends a tenth of the compiling comparing."""
    names = ("nrt", "forceinline", "no_cpython_wrapper", "fastmath", "release_gil")
    return hash(tuple([bool(getattr(flags, name, None)) for name in names]))


def _same_flags(flags: Any, other: Any) -> Any:
    """numba's own comparison, which lists every option twice, is seldom needed."""
    same = getattr(flags, "_values", 0) == getattr(other, "_values", 1)
    return same or TargetConfig.__eq__(flags, other)


@contextlib.contextmanager
def _quick_flags() -> Iterator[None]:
    """Use those two while a solver compiles. numba's lock keeps all other compiling out of it."""
    if "__hash__" in vars(Flags):  # its caller is being compiled
        yield
        return
    Flags.__hash__, Flags.__eq__ = _hash_of_flags, _same_flags  # type: ignore[method-assign]
    try:
        yield
    finally:
        del Flags.__hash__, Flags.__eq__


@overload
def jit(function: Function, /) -> Function: ...
@overload
def jit(**options: object) -> Callable[[Function], Function]: ...
def jit(function: Callable[..., Any] | None = None, /, **options: object) -> object:
    """Compile with numba, as `@jit` or `@jit(option=...)`: cached on disk.

    Division by zero gives infinity as in NumPy, since checking for it stops loops vectorising.
    `inner=True` marks a function that only compiled code calls, which spares compiling an entry.
    Give `nogil=True` to long calls only: on a busy server, a thread that lets go of the
    interpreter's lock for microseconds waits milliseconds to get it back.
    """
    if function is None:
        return lambda later: jit(later, **options)
    inner = options.pop("inner", False)
    entries = {"no_cfunc_wrapper": True, "no_cpython_wrapper": inner}
    chosen: dict[str, Any] = {"error_model": "numpy", **entries, **options}
    dispatcher: Any = numba.njit(**chosen)(function)
    # numba would compile a function afresh for each constant integer that a caller passes to it.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    dispatcher._compiler.compile = _quick_flags()(dispatcher._compiler.compile)
    if not inner:  # an inner function's code is cached as a part of each caller's
        dispatcher._cache = cache_for(function)
    return dispatcher


def _call(context, address, count, size, age, env, out, offset):  # type: ignore[no-untyped-def]
    arrays = (size, age, env, out)
    if not all(
        isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64
        for array in arrays
    ):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        sizes, ages, shared, table = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(arrays, args[2:6], strict=True)
        )
        size_at, age_at, out_at = (
            builder.gep(each.data, [args[6]]) for each in (sizes, ages, table)
        )
        stride = cgutils.unpack_tuple(builder, table.shape)[-1]
        kernel = builder.inttoptr(args[0], SIGNATURE.as_pointer())
        builder.call(kernel, [args[1], size_at, age_at, shared.data, out_at, stride])

    return types.void(types.int64, types.int64, *arrays, types.int64), emit


#: `call(address, n, size, age, env, out, offset)`, in compiled code only: for the n individuals
#: from `offset` on, write the kernel's output k to `out[k]`. The arrays are contiguous float64,
#: `out` has two dimensions and overlaps no input, and `age` is read only by formulas that use it.
call = cast("Callable[..., None]", intrinsic(_call))


def _combine(context, rows, weights):  # type: ignore[no-untyped-def]
    if not (rows.layout == weights.layout == "C" and rows.dtype == weights.dtype == types.float64):
        return None
    result = types.UniTuple(types.float64, LANES)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        matrix, vector = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip((rows, weights), args, strict=True)
        )
        sums = [ir.Constant(DOUBLES, None)] * 2  # two, so that neither waits long for the last
        for j in range(LANES):
            row = builder.bitcast(builder.gep(matrix, [INTEGER(j * LANES)]), DOUBLES.as_pointer())
            weight = broadcast(builder, builder.load(builder.gep(vector, [INTEGER(j)])))
            terms = (builder.load(row, align=8), weight, sums[j % 2])
            sums[j % 2] = llvm_function(builder, "fmuladd", *terms)
        total = builder.fadd(*sums)
        lanes = [builder.extract_element(total, INTEGER(i)) for i in range(LANES)]
        return context.make_tuple(builder, result, lanes)

    return result(rows, weights), emit


#: `combine(rows, weights)`, in compiled code only: `weights[:8] @ rows[:8]` for rows of eight, as a
#: tuple. LLVM does not vectorise so small a product by itself.
combine = cast("Callable[..., tuple[float, ...]]", intrinsic(_combine))
