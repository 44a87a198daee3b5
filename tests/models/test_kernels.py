import ctypes
import gc
import random
import weakref

import numpy as np
import psutil
import pytest

import pspm
from pspm.models import compile_kernels, kernels, read_model, tree
from pspm.numerics.engines.one_resource.rates import rate_table
from tests.models.files import edited
from tests.models.formulas import random_formula, random_values, resolved

UNTOUCHED = -12345.0
KERNEL = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 4, ctypes.c_int64)


def compiled(outputs, env, sizes, ages):
    """The kernel's rows, after checking that it writes nothing beyond them."""
    found, count = compile_kernels((outputs,)), len(sizes)
    out = np.full((len(outputs), count + 9), UNTOUCHED)
    arrays = [*(np.array(each, dtype=float) for each in (sizes, ages, env)), out]
    KERNEL(int(found.addresses[0]))(count, *(each.ctypes.data for each in arrays), count + 9)
    assert (out[:, count:] == UNTOUCHED).all()
    return out[:, :count]


# Few formulas have their powers written out in place, and many call a subroutine.
@pytest.mark.parametrize(("seed", "formulas"), [(0, 4), (1, 4), (2, 4), (3, 80), (4, 80)])
def test_compiled_rates_and_slopes_equal_a_plain_evaluation(seed, formulas):
    rng = random.Random(seed)
    values = random_values(rng)
    written = [random_formula(rng, values) for _ in range(formulas)]
    rates = [resolved(each.text) for each in written]
    slopes = [tree.derivative(rate, wrt) for rate in rates for wrt in (tree.SIZE, tree.RESOURCE)]
    env = [values["R"], 0, 0, values["μ"]]
    for count in (0, 1, 7, 8, 9, 29):  # below, at and between whole vectors
        sizes = values["x"] * (1 + np.arange(count) / 500)
        ages = values["age"] * (1 - np.arange(count) / 500)
        found = compiled((*rates, *slopes), env, sizes, ages)
        for row, node in zip(found, (*rates, *slopes), strict=True):
            plain = np.broadcast_to(tree.evaluate(node, env, sizes, ages), count)
            np.testing.assert_allclose(row, plain, rtol=1e-9, atol=1e-10)
        if count:
            np.testing.assert_allclose(found[:formulas, 0], [w.value for w in written], rtol=1e-9)


def test_vector_functions_match_numpy_over_the_whole_range_of_floats():
    rng = np.random.default_rng(0)
    special = [0, 1, -1, -2, 0.5, 3, 5e-324, 1e-310, 1e308, 709.7, 710, -745, -800, np.inf, np.nan]
    sizes = [*np.repeat(special, len(special)), *10 ** rng.uniform(-300, 300, 2000)]
    ages = [*np.tile(special, len(special)), *rng.uniform(-1, 1, 2000)]
    texts = ("exp(x)", "exp(700 * age)", "log(x)", "x^age", "min(x, age)", "max(x, age)")
    outputs = tuple(map(resolved, texts))
    found = compiled(outputs, [0] * 4, sizes, ages)
    for text, row, node in zip(texts, found, outputs, strict=True):
        plain = tree.evaluate(node, [0] * 4, np.array(sizes), np.array(ages))
        # C has (±1)^∞ = 1^NaN = 1; a kernel says NaN, and the solvers report that.
        kept = np.isfinite(ages) | (np.abs(sizes) != 1)
        np.testing.assert_allclose(row[kept], plain[kept], rtol=5e-13, atol=1e-320, err_msg=text)


def test_a_changed_value_or_comment_compiles_nothing():
    model = read_model(edited())
    pspm.simulate(model, t_end=1)
    before = compile_kernels.cache_info().misses
    pspm.simulate(model.replace(mu=0.21), t_end=1)
    pspm.simulate(read_model(edited("mu = 0.22  # now in the file")), t_end=1)
    assert compile_kernels.cache_info().misses == before
    pspm.stability(read_model(edited('mortality = "1.0625 * mu"')))
    assert compile_kernels.cache_info().misses == before + 1


def test_evicted_kernels_are_freed_and_memory_levels_off():
    def compile_others(first):
        for k in range(first, first + kernels.KEPT_KERNEL_SETS):
            compile_kernels(((tree.SIZE * (k + 0.5),),))
        gc.collect()
        return psutil.Process().memory_info().rss

    engine = weakref.ref(compile_kernels(((tree.SIZE * 0.987,),)).engine)
    held = rate_table(read_model(edited('mortality = "1.125 * mu"')))
    full = compile_others(0)
    assert engine() is None
    assert not held.kernels.engine.closed  # evicted, but still in use
    assert compile_others(1000) - full < 8e6  # as many again, if kept, would take some 60 MB
