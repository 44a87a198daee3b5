"""Compiled code is cached under every file that it was made from."""

import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

import pspm
from pspm.numerics.core.sources import sources
from tests.test_imports import imported

PACKAGE = Path(pspm.__file__).parent


@pytest.mark.parametrize(
    ("compiled", "built_in"),
    [
        ("numerics/engines/one_resource/ebt/observe.py", "numerics/core/series.py"),
        ("numerics/engines/stage/batch.py", "numerics/engines/queries.py"),
        ("numerics/engines/one_resource/life_history.py", "models/kernels.py"),
        ("numerics/methods/bracketing.py", "models/vector_math.py"),
    ],
)
def test_a_file_of_constants_or_in_another_folder_counts(compiled, built_in):
    assert PACKAGE / built_in in sources(PACKAGE / compiled)


def test_no_import_of_compiled_code_is_overlooked():
    """By Python's own parser, which also sees relative imports and those inside functions."""
    modules = [each for name, each in sys.modules.items() if name.startswith("pspm.")]
    solvers = [s for each in modules for s in vars(each).values() if isinstance(s, Dispatcher)]
    files = {Path(inspect.getfile(solver.py_func)) for solver in solvers}
    assert len(files) > 20
    for file in files:
        for name in imported(file, file.relative_to(PACKAGE.parent).parts[:-1]):
            module = sys.modules.get(name) or sys.modules[name.rpartition(".")[0]]
            if name.startswith("pspm"):
                assert Path(module.__file__) in sources(file), f"{file.name} imports {name}"


def test_editing_a_constant_elsewhere_compiles_afresh_and_other_edits_do_not(tmp_path):
    copy = tmp_path / "pspm"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("*.nb?"))
    (copy / "numerics" / "solver.py").write_text(
        "from pspm.numerics.core.jit import jit\n"
        "from pspm.numerics.engines import queries\n"
        "@jit\n"
        "def code():\n"
        "    return queries.CONSUMERS\n"
    )
    ask = "from pspm.numerics.solver import code; print(code(), len(code.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "compiled")}

    def after_adding(file, line):
        with (copy / file).open("a", encoding="utf-8") as source:
            source.write(line)
        command = [sys.executable, "-c", ask]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert after_adding("figures/theme.py", "") == ["3", "0"]
    assert after_adding("figures/theme.py", "# a remark\n") == ["3", "1"]
    assert after_adding("numerics/engines/queries.py", "CONSUMERS = 7\n") == ["7", "0"]
