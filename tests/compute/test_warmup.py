import json
import subprocess
import sys

import numba
import pytest

from pspm.compute.ahead import Ahead
from pspm.compute.warmup import COMPILING, announce_compilation, warm_train
from tests.serving import ROOT

LOADED_LATE = """
import gc, json, numba, pspm
from pspm.compute.warmup import warm_kernels

def loaded():
    solvers = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
    return {f"{each.__name__}{types}" for each in solvers for types in each.signatures}

warm_kernels()
before = loaded()
for model in map(pspm.model, pspm.models.one_consumer_names()):
    pspm.stability(model)
    pspm.simulate(model, 20, accuracy="draft", detail=True)
for name in ("daphnia", "unstructured"):
    pspm.region_map(pspm.model(name))
print(json.dumps([len(before), sorted(loaded() - before)]))
"""


def test_compiling_is_announced_once_and_compiled_code_is_silent():
    first, second = numba.njit(lambda x: x + 1), numba.njit(lambda x: x + 2)
    for expected in ([COMPILING], []):
        said = []
        with announce_compilation(said.append):
            assert first(second(1)) == 4
        assert said == expected


@pytest.mark.slow
def test_no_visitor_is_left_to_wait_for_a_solver():
    count, late = json.loads(subprocess.check_output([sys.executable, "-c", LOADED_LATE], cwd=ROOT))
    assert count > 0
    assert late == []


def test_a_second_process_reports_whether_it_has_done_its_work():
    ahead = Ahead()
    assert not ahead.wait()
    ahead.begin(warm_train)
    assert ahead.wait()
    ahead.begin(warm_train)
    ahead.stop()
    assert not ahead.wait()
