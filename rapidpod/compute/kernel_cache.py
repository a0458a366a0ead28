"""Numba's cache of compiled kernels, made so that no state of the disk can stop a run. It only ever saves time."""

import logging
import os
import pickle
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

_log = logging.getLogger(__name__)

# Add a release once the slow tests of this module pass with it here. Any other loads kernels in its own, slower way.
_KNOWN_NUMBAS = {(0, minor) for minor in range(61, 69)}
_LOADS_QUICKLY = numba.version_info.short in _KNOWN_NUMBAS and not numba.config.NRT_STATS


def cache_for(function: Callable[..., Any]) -> Any:
    """The cache in Numba's usual places, or else in the temporary folder, or else none."""
    if numba.config.DISABLE_JIT:
        _warn_not_compiled()
    with suppress(RuntimeError, OSError):  # the install and the home folder are both read-only
        return _Cache(function)
    usual = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = _private_folder()
        return _Cache(function)
    except (RuntimeError, OSError):
        return _NoCache()
    finally:
        numba.config.CACHE_DIR = usual


def _private_folder() -> str:
    """Cached code gets run, so nobody else may be able to write there."""
    if sys.platform == "win32":  # where each user has a temporary folder
        return str(Path(tempfile.gettempdir(), "rapidpod-kernels"))
    folder = Path(tempfile.gettempdir(), f"rapidpod-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o022:
        raise PermissionError(folder)
    return str(folder)


@cache
def _warn_not_kept() -> None:
    _log.warning(
        "The compiled code cannot be saved, so the next run compiles again. Set NUMBA_CACHE_DIR to a folder that "
        "can be written and has room."
    )


@cache
def _warn_not_compiled() -> None:
    _log.warning("NUMBA_DISABLE_JIT is set, but solving and verifying work only when compiled. Unset it.")


class _NoCache(caching.NullCache):  # type: ignore[misc]
    def save_overload(self, signature: Any, compiled: Any) -> None:
        _warn_not_kept()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """What cannot be read is compiled again, and what cannot be written is not kept."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if _LOADS_QUICKLY:
            from rapidpod.compute.quick_entries import QuickEntries

            self._impl_class = QuickEntries
        super().__init__(function)
        with suppress(AttributeError, TypeError):  # a Numba that has other names keeps its own files
            self._cache_file = _CheckedFiles(
                self._cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp()
            )

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own way first loads its whole compiler, and SciPy with it."""
        try:
            return (self._load_overload if _LOADS_QUICKLY else super().load_overload)(signature, context)
        except Exception:  # a damaged pickle raises all kinds
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:  # a full disk, or a damaged index that could not be replaced
            _warn_not_kept()


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Entries with a checksum, since damaged machine code loads without complaint.

    They also name their source and signature: Numba writes its index first, which on a full disk then points to the
    code of an older version.
    """

    def __init__(self, folder: str, name: str, source_stamp: Any) -> None:
        super().__init__(folder, name, source_stamp)
        self._written_for = source_stamp

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps((self._written_for, key, data))
        super().save(key, [zlib.crc32(content), content])

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        if not isinstance(entry, list):  # none, or one that Numba wrote by itself
            return entry
        checksum, content = entry
        if zlib.crc32(content) != checksum:
            return None
        *origin, data = pickle.loads(content)
        return data if origin == [self._written_for, key] else None
