"""Compiled solvers on disk: numba's cache, made to survive edits, damage and a full disk.

Whatever cannot be loaded is compiled again, and whatever cannot be saved is used from memory.
"""

# mypy: allow-untyped-calls

import functools
import inspect
import logging
import os
import pickle
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching, config
from numba.core.serialize import dumps

from pspm.numerics.core.sources import source_digest

log = logging.getLogger(__name__)


def cache_for(function: Callable[..., Any]) -> caching.FunctionCache | caching.NullCache:
    """What a dispatcher of this function should keep its code in."""
    try:
        return _SolverCache(function)
    except RuntimeError:
        _warn_unsaved("no folder is writable")
        return caching.NullCache()


def can_save() -> bool:
    """Whether all that this process has compiled is on disk."""
    return not _warn_unsaved.cache_info().currsize


@functools.cache
def _warn_unsaved(cause: str) -> None:
    log.warning(
        "The compiled solvers cannot be saved (%s), so the next start will compile them again. "
        "NUMBA_CACHE_DIR names another folder for them.",
        cause,
    )


class _CheckedFiles(caching.IndexDataCacheFile):
    """Each entry carries its key and a checksum.

    numba writes the index first and reuses file names, so after a failed write the index can lead
    to older code. And damaged machine code would crash the process, or give wrong answers.
    """

    def save(self, key: object, data: object) -> None:
        entry = dumps((key, data))
        super().save(key, (zlib.crc32(entry), entry))

    def load(self, key: object) -> Any:
        try:
            checksum, entry = super().load(key)
            if checksum != zlib.crc32(entry):
                return None
            saved_key, data = pickle.loads(entry)  # noqa: S301 - numba's own format
        except Exception:  # noqa: BLE001 - a damaged pickle can raise anything
            return None
        return data if saved_key == key else None

    def _load_index(self) -> dict[object, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # noqa: BLE001 - as above; the next save replaces it
            return {}


class _OwnFolder(caching.UserProvidedCacheLocator):
    """Beside a `NUMBA_CACHE_DIR` that another user id made, as on a container's old volume."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        if hasattr(os, "geteuid"):
            folder = f"{Path(config.CACHE_DIR)}-{os.geteuid()}"  # type: ignore[attr-defined]
            self._cache_path = str(Path(folder, self.get_suitable_cache_subpath(file)))


class _Folders(caching.CompileResultCacheImpl):
    _locator_classes = [  # noqa: RUF012 - as in the base class
        caching.UserProvidedCacheLocator,
        _OwnFolder,
        caching.InTreeCacheLocator,
        caching.UserWideCacheLocator,
    ]


class _SolverCache(caching.FunctionCache):
    """numba notices edits to a function's own file only; this notices all that it imports."""

    _impl_class = _Folders

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)
        # Read on import, so that a later edit cannot file the old code under the new source.
        self._sources = source_digest(Path(inspect.getfile(function)))

    def _index_key(self, sig: object, codegen: object) -> tuple[object, ...]:
        return (*super()._index_key(sig, codegen), self._sources)

    def save_overload(self, sig: object, data: object) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _warn_unsaved(error.strerror or type(error).__name__)
