import contextlib
import errno
import os
import shutil
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import diskcache
import psutil
import pytest

from pspm.compute import database, stores
from pspm.compute.stores import DiskStore, MemoryStore, SplitStore

MB = 2**20
LARGE = bytes(range(256)) * 400  # enough to get a file of its own


@pytest.fixture(params=["memory", "disk"])
def store(request, tmp_path):
    return MemoryStore(MB) if request.param == "memory" else DiskStore(tmp_path / "c", MB)


def increment(data):
    count = int(data or 0) + 1
    return str(count).encode(), count


def test_put_get_delete_and_expiry(store):
    store.put("small", b"1")
    store.put("large", LARGE)
    store.put("brief", b"2", seconds=0.001)
    time.sleep(0.02)
    assert [store.get(key) for key in ("small", "large", "brief")] == [b"1", LARGE, None]
    store.delete("large")
    assert store.get("large") is None


def test_the_cap_holds_and_spares_what_is_in_use(tmp_path):
    stores = MemoryStore(2 * MB), DiskStore(tmp_path, 2 * MB)
    for store in stores:
        store.put("favourite", LARGE)
        for number in range(60):
            store.put(str(number), LARGE)
            assert store.get("favourite") == LARGE
        assert (store.get("0"), store.get("59")) == (None, LARGE)
    assert sum(file.stat().st_size for file in tmp_path.rglob("*.val")) <= 2 * MB


def test_memory_lets_go_of_expired_entries_that_nobody_asks_for(monkeypatch):
    monkeypatch.setattr(stores, "_SWEEP_SECONDS", -1)
    store = MemoryStore()
    store.put("forgotten", b"x", seconds=-1)
    store.put("kept", b"y")
    assert list(store._entries) == ["kept"]


def test_large_entries_do_not_evict_small_ones():
    store = SplitStore(MemoryStore(MB), MemoryStore(MB), 1000)
    store.put("map", b"1")
    for number in range(30):
        store.put(str(number), LARGE)
    assert [store.get(key) for key in ("map", "0", "29")] == [b"1", None, LARGE]


def test_updates_through_separate_handles_are_atomic(tmp_path):
    stores = [DiskStore(tmp_path, MB) for _ in range(2)]
    with ThreadPoolExecutor(4) as pool:
        counts = pool.map(lambda i: stores[i % 2].update("n", increment), range(200))
    assert sorted(counts) == list(range(1, 201))


def test_entries_survive_a_restart_in_a_private_folder(tmp_path):
    DiskStore(tmp_path / "c", MB).put("key", LARGE)
    assert DiskStore(tmp_path / "c", MB).get("key") == LARGE
    assert os.name == "nt" or (tmp_path / "c").stat().st_mode & 0o077 == 0


class MakesFolder:
    def __init__(self, path, padding):
        self.path, self.padding = str(path), padding

    def __reduce__(self):
        return os.makedirs, (self.path, 0o700, self.padding)


@pytest.mark.parametrize("padding", [b"1", LARGE], ids=["in the database", "in a file"])
def test_a_pickled_row_is_a_miss_and_is_never_unpickled(tmp_path, padding):
    with diskcache.Cache(tmp_path / "c") as stock:
        stock["key"] = MakesFolder(tmp_path / "unpickled", padding)
        assert DiskStore(tmp_path / "c", MB).get("key") is None
        assert not (tmp_path / "unpickled").exists()
        stock["key"]
    assert (tmp_path / "unpickled").exists(), "the stock cache does unpickle this row"


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot delete a file that is open")
def test_a_deleted_folder_is_made_again(tmp_path):
    store = DiskStore(tmp_path / "c", MB)
    store.put("old", LARGE)
    shutil.rmtree(tmp_path / "c")
    assert store.get("old") is None
    store.put("new", LARGE)
    assert DiskStore(tmp_path / "c", MB).get("new") == LARGE


def test_a_corrupt_database_is_started_afresh(tmp_path):
    (tmp_path / "cache.db").write_bytes(LARGE)
    store = DiskStore(tmp_path, MB)
    assert store.get("key") is None
    store.put("key", b"1")
    assert DiskStore(tmp_path, MB).get("key") == b"1"


def test_damage_is_cleared_only_once_no_thread_has_the_files_open(tmp_path, monkeypatch):
    def as_on_windows(folder, remove=shutil.rmtree, **options):
        if not any(folder in Path(each.path).parents for each in psutil.Process().open_files()):
            remove(folder, **options)

    monkeypatch.setattr(shutil, "rmtree", as_on_windows)
    store = DiskStore(tmp_path, MB)
    with ThreadPoolExecutor(1) as other_thread:
        other_thread.submit(store.put, "old", b"1").result()
        with contextlib.closing(sqlite3.connect(tmp_path / "cache.db")) as vandal:
            vandal.executescript("DROP TABLE Cache; CREATE TABLE Cache (nonsense)")
        store.put("new", b"2")
    assert DiskStore(tmp_path, MB).get("new") == b"2"


@pytest.mark.parametrize(
    ("is_open", "mode"), [(True, "NORMAL"), (False, "NORMAL"), (False, "EXCLUSIVE")]
)
def test_a_lock_is_waited_for_once_and_loses_nothing(tmp_path, monkeypatch, caplog, is_open, mode):
    naps = []
    clock = SimpleNamespace(monotonic=lambda: len(naps) / 10, sleep=naps.append)
    monkeypatch.setattr(database, "time", clock)
    store = DiskStore(tmp_path, MB)
    store.put("before", b"1")
    if not is_open:
        store._close()
    with contextlib.closing(sqlite3.connect(tmp_path / "cache.db")) as other:
        other.executescript(f"PRAGMA locking_mode = {mode}; BEGIN EXCLUSIVE")
        store.put("during", LARGE)
        assert [store.get("during"), store.get("other")] == [LARGE, None]
    assert clock.monotonic() == pytest.approx(stores.LOCK_SECONDS, abs=0.2)
    assert "another program has locked it" in caplog.text
    assert DiskStore(tmp_path, MB).get("before") == b"1"
    assert not list(tmp_path.rglob("*.val"))


@pytest.mark.skipif(os.name == "nt", reason="Windows has no user ids")
def test_another_users_folder_is_left_alone_for_one_beside_it(tmp_path, monkeypatch):
    theirs, stat = tmp_path / "c", Path.stat
    DiskStore(theirs, MB).put("theirs", b"1")
    other_owner = SimpleNamespace(st_uid=os.geteuid() + 1, st_mode=theirs.stat().st_mode)
    monkeypatch.setattr(
        Path,
        "stat",
        lambda path, **options: other_owner if path == theirs else stat(path, **options),
    )
    DiskStore(theirs, MB).put("ours", b"2")
    assert [DiskStore(theirs, MB).get(key) for key in ("theirs", "ours")] == [None, b"2"]


def test_memory_stands_in_for_a_folder_that_cannot_be_made(tmp_path, caplog):
    (tmp_path / "file").write_text("mine")
    store = DiskStore(tmp_path / "file" / "c", MB)
    store.put("key", LARGE)
    assert store.get("key") == LARGE
    assert [store.update("n", increment) for _ in range(2)] == [1, 2]
    assert caplog.text.count("using memory") == 1


def sqlite_fault(code):
    fault = sqlite3.OperationalError("simulated")
    fault.sqlite_errorcode = code
    return fault


@pytest.mark.parametrize(
    "fault",
    [
        OSError(errno.ENOSPC, "No space left on device"),
        OSError(errno.EROFS, "Read-only file system"),
        sqlite_fault(sqlite3.SQLITE_FULL),
        sqlite_fault(sqlite3.SQLITE_READONLY),
    ],
)
def test_a_full_or_read_only_disk_loses_nothing_and_is_used_again(tmp_path, monkeypatch, fault):
    def refuse(*_, **__):
        raise fault

    store = DiskStore(tmp_path, MB, retry_seconds=0)
    store.put("before", b"1")
    with monkeypatch.context() as patch:
        patch.setattr(diskcache.Cache, "set", refuse)
        store.put("during", b"2")
    store.put("after", b"3")
    assert [store.get(key) for key in ("before", "during", "after")] == [b"1", b"2", b"3"]
    assert DiskStore(tmp_path, MB).get("after") == b"3"
