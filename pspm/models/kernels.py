"""Compile formula trees to native array kernels, with the LLVM that numba uses.

Every kernel has the same C signature, so the numba solvers compile once and serve all models:

    void kernel(int64 n, double *size, double *age, double *env, double *out, int64 stride)

It writes output k for individual i to out[k * stride + i], and reads state k of a `System` from
size[k * stride + i]. Parameters arrive in `env`, so a changed value needs no compilation. Nothing
is written to disk, and the code is freed with its `Kernels`.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache, partial, reduce

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba.core.compiler_lock import global_compiler_lock
from numpy.typing import NDArray

from pspm.models import vector_math
from pspm.models.tree import AGE, Node, is_individual, number, walk
from pspm.models.vector_math import DOUBLE, DOUBLES, INTEGER, LANES, intrinsic

_POINTER = DOUBLE.as_pointer()
SIGNATURE = ir.FunctionType(ir.VoidType(), [INTEGER, *[_POINTER] * 4, INTEGER])
#: Sets of kernels kept in memory; a model uses about four, of about 1 MB each.
KEPT_KERNEL_SETS = 64
#: Small whole powers are multiplied out, which is faster.
_MULTIPLIED_POWERS = frozenset(number(power) for power in range(1, 9))
#: So are these, as so many square roots in turn.
_ROOTS = {number(0.5): 1, number(0.25): 2}
_VECTOR_FUNCTIONS: dict[str, Callable[..., ir.Value]] = {
    "exp": vector_math.exp,
    "log": vector_math.log,
    "pow": vector_math.power,
    **{op: partial(vector_math.by_lane, op) for op in ("sin", "cos", "tanh")},
}
#: Written out in place, each of those takes as long to compile as a hundred other operations.
#: A set of kernels with more of them than this calls one copy of each instead.
_MOST_INLINED = 40
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}


@dataclass(frozen=True, eq=False)
class Kernels:
    """Native functions, one for each group of outputs. They live as long as this object."""

    addresses: NDArray[np.int64]
    engine: llvm.ExecutionEngine


#: A server sets this to have the compiling done elsewhere than in the thread of a request.
compiler: ContextVar[Callable[[tuple[tuple[Node, ...], ...]], Kernels] | None] = ContextVar(
    "compiler", default=None
)


@lru_cache(maxsize=KEPT_KERNEL_SETS)
def compile_kernels(groups: tuple[tuple[Node, ...], ...]) -> Kernels:
    """Compile one kernel for each group of formulas."""
    if elsewhere := compiler.get():
        return elsewhere(groups)
    module = ir.Module()
    names = {outputs: f"kernel{index}" for index, outputs in enumerate(groups)}
    dear = [node.op for outputs in names for node in walk(*outputs) if _is_dear(node)]
    if len(dear) > _MOST_INLINED:
        for op in sorted(set(dear)):
            _emit_subroutine(module, op)
    for outputs, name in names.items():
        _emit_kernel(ir.Function(module, SIGNATURE, name), outputs)
    with global_compiler_lock:
        engine = _load(module)
        addresses = [engine.get_function_address(names[outputs]) for outputs in groups]
    return Kernels(np.array(addresses, dtype=np.int64), engine)


def _is_dear(node: Node) -> bool:
    is_simple = node.op == "pow" and node.args[1] in {*_MULTIPLIED_POWERS, *_ROOTS}
    return node.op in _VECTOR_FUNCTIONS and not is_simple and is_individual(node)


def _emit_subroutine(module: ir.Module, op: str) -> None:
    kind = ir.FunctionType(DOUBLES, [DOUBLES] * (2 if op == "pow" else 1))
    function = ir.Function(module, kind, f"vector_{op}")
    function.linkage = "internal"
    b = ir.IRBuilder(function.append_basic_block())
    b.ret(_VECTOR_FUNCTIONS[op](b, *function.args))


def _load(module: ir.Module) -> llvm.ExecutionEngine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform
        features = ""
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=features, opt=2, jit=True
    )
    # A context of its own is freed with the module; the global one only ever grows.
    code = llvm.parse_assembly(str(module), context=llvm.create_context())
    code.triple = machine.triple
    engine = llvm.create_mcjit_compiler(code, machine)
    engine.finalize_object()
    return engine


def _emit_kernel(function: ir.Function, outputs: Sequence[Node]) -> None:
    """Compute what all individuals share once, then loop over them, in vectors if enough."""
    count, sizes, ages, env, out, stride = function.args
    b = ir.IRBuilder(function.append_basic_block())
    shared: dict[Node, ir.Value] = {}
    individual = []
    for node in walk(*outputs):
        if node.op in ("size", "state", "age") or any(arg not in shared for arg in node.args):
            individual.append(node)
        elif node.op == "number":
            shared[node] = DOUBLE(node.value)
        elif node.op == "env":
            shared[node] = b.load(b.gep(env, [INTEGER(node.value)]))
        else:
            shared[node] = _emit(b, node, [shared[arg] for arg in node.args])
    divisors = [node.args[1] for node in individual if node.op == "div" and node.args[1] in shared]
    inverses = {node: b.fdiv(DOUBLE(1), shared[node]) for node in divisors}

    def emit_loop(kind: ir.Type, width: int, spread: Callable[[ir.Value], ir.Value]) -> None:
        values = {node: spread(value) for node, value in shared.items()}
        factors = {node: spread(value) for node, value in inverses.items()}
        with _each_block(b, count, width) as index:

            def at(array: ir.Value) -> ir.Value:
                return b.bitcast(b.gep(array, [index]), kind.as_pointer())

            for node in individual:
                if not node.args:
                    own = b.gep(sizes, [b.mul(stride, INTEGER(node.value or 0))])
                    values[node] = b.load(at(ages if node is AGE else own), align=8)
                elif node.op == "div" and node.args[1] in factors:
                    values[node] = b.fmul(values[node.args[0]], factors[node.args[1]])
                else:
                    values[node] = _emit(b, node, [values[arg] for arg in node.args])
            for row, node in enumerate(outputs):
                b.store(values[node], at(b.gep(out, [b.mul(stride, INTEGER(row))])), align=8)

    with b.if_else(b.icmp_signed(">=", count, INTEGER(LANES))) as (many, few):
        with many:
            emit_loop(DOUBLES, LANES, lambda value: vector_math.broadcast(b, value))
        with few, b.if_then(b.icmp_signed(">", count, INTEGER(0))):
            emit_loop(DOUBLE, 1, lambda value: value)
    b.ret_void()


@contextmanager
def _each_block(b: ir.IRBuilder, count: ir.Value, width: int) -> Iterator[ir.Value]:
    """Loop over the starts of blocks; the last overlaps its neighbour and leaves no remainder."""
    before, last = b.block, b.sub(count, INTEGER(width))
    body, after = b.append_basic_block(), b.append_basic_block()
    b.branch(body)
    b.position_at_end(body)
    start = b.phi(INTEGER)
    start.add_incoming(INTEGER(0), before)
    more = b.icmp_signed("<", start, last)
    yield b.select(more, start, last)
    start.add_incoming(b.add(start, INTEGER(width)), b.block)
    b.cbranch(more, body, after)
    b.position_at_end(after)


def _one_if(b: ir.IRBuilder, holds: ir.Value, kind: ir.Type) -> ir.Value:
    return b.select(holds, vector_math.doubles(1) if kind == DOUBLES else DOUBLE(1), kind(None))


def _emit(b: ir.IRBuilder, node: Node, args: Sequence[ir.Value]) -> ir.Value:
    """One operation, on scalars or on vectors."""
    op, first = node.op, args[0]
    if op in _ARITHMETIC:
        return getattr(b, _ARITHMETIC[op])(*args)
    if op == "neg":
        return b.fneg(first)
    if op in ("min", "max"):  # a NaN on either side comes through, as in NumPy
        wins = b.fcmp_ordered("<" if op == "min" else ">", args[1], first)
        return b.select(b.or_(wins, b.fcmp_unordered("uno", args[1], args[1])), args[1], first)
    if op in ("pick", "step"):
        holds = b.fcmp_ordered(">=", first, first.type(None))
        return b.select(holds, *args[1:]) if op == "pick" else _one_if(b, holds, first.type)
    if op == "pow" and node.args[1] in _MULTIPLIED_POWERS:
        return reduce(b.fmul, [first] * int(node.args[1].value))
    if op == "pow" and node.args[1] in _ROOTS:
        return reduce(lambda x, _: intrinsic(b, "sqrt", x), range(_ROOTS[node.args[1]]), first)
    if first.type == DOUBLES and op in _VECTOR_FUNCTIONS:
        subroutine = b.module.globals.get(f"vector_{op}")
        return b.call(subroutine, args) if subroutine else _VECTOR_FUNCTIONS[op](b, *args)
    return intrinsic(b, "fabs" if op == "abs" else op, *args)
