import numba
import pytest
from numba.core.compiler import Flags
from numba.core.targetconfig import TargetConfig
from numba.extending import overload

from pspm.numerics.core.jit import jit


def is_stock():
    return (Flags.__hash__, Flags.__eq__) == (TargetConfig.__hash__, TargetConfig.__eq__)


def test_numbas_flags_are_changed_only_while_a_solver_compiles():
    seen = []

    def probe():
        pass

    @overload(probe)
    def _():
        seen.append(is_stock())
        return lambda: 1

    callee = jit(inner=True)(lambda: 1)
    assert numba.njit(lambda caller: caller())(jit(inner=True)(lambda: callee() + probe())) == 2
    assert (set(seen), is_stock()) == ({False}, True)
    with pytest.raises(numba.TypingError):
        jit(inner=True)(lambda: {1} + 1).compile(())
    seen.clear()
    assert numba.njit(lambda: probe() + 1)() == 2
    assert set(seen) == {True}
