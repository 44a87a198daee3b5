import errno
import importlib.util
import os
from pathlib import Path

import numba
import pytest
from numba.core import caching

from pspm.numerics.core import solver_cache

SOLVER = "from pspm.numerics.core.jit import jit\n@jit\ndef answer():\n    return {}\n"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """As a new process would: gives a solver's answer, and whether its code came from the disk."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "compiled"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", numba.config.CACHE_DIR)  # read again on each compilation
    monkeypatch.setattr(solver_cache, "source_digest", Path.read_text)  # read once a process
    solver_cache._warn_unsaved.cache_clear()

    def run(constant=42):
        (file := tmp_path / "solver.py").write_text(SOLVER.format(constant))
        spec = importlib.util.spec_from_file_location("solver", file)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module.answer(), bool(module.answer.stats.cache_hits)

    return run


def flip_machine_code(data):
    at = data.index(b"answer", len(data) // 4)
    return data[:at] + b"?" + data[at + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbi", lambda data: data[:-20]),
        ("nbi", lambda data: bytes(len(data))),
        ("nbc", lambda data: b""),
        ("nbc", lambda data: data[: len(data) // 2]),
        ("nbc", flip_machine_code),
    ],
)
def test_a_damaged_file_is_compiled_again_and_replaced(start, tmp_path, suffix, damage):
    assert start() == (42, False)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == [(42, False), (42, True)]


def no_space(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    ("owner", "step"),
    [
        (caching.IndexDataCacheFile, "_save_index"),
        (caching.IndexDataCacheFile, "_save_data"),
        (caching._CacheLocator, "ensure_cache_path"),
    ],
)
def test_a_full_disk_is_named_once_and_never_revives_older_code(
    start, monkeypatch, caplog, owner, step
):
    assert start(1) == (1, False)
    with monkeypatch.context() as patch:
        patch.setattr(owner, step, no_space)
        assert [start(), start()] == [(42, False), (42, False)]
    assert caplog.text.count("cannot be saved") == 1
    assert [start(), start()] == [(42, False), (42, True)]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no user ids")
def test_a_folder_that_cannot_be_written_gets_one_beside_it(start, tmp_path):
    Path(numba.config.CACHE_DIR).touch()  # unlike a permission, this stops root too
    assert [start(), start()] == [(42, False), (42, True)]
    assert list((tmp_path / f"compiled-{os.geteuid()}").rglob("*.nbi"))
