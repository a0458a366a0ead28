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
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import caching, serialize
from numba.core.runtime import _nrt_python, rtsys

_log = logging.getLogger(__name__)


def cache_for(function: Callable[..., Any]) -> Any:
    """The cache in Numba's usual places, or else in the temporary folder, or else none."""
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


class _NoCache(caching.NullCache):  # type: ignore[misc]
    def save_overload(self, signature: Any, compiled: Any) -> None:
        _warn_not_kept()


@cache
def _runtime_functions() -> set[str]:
    """Name the C functions of Numba's runtime to the linker. Each kernel holds a copy of the rest that it needs."""
    functions = {name if name[0] == "_" else f"NRT_{name}": at for name, at in _nrt_python.c_helpers.items()}
    for name, address in functions.items():
        llvm.add_symbol(name, address)
    return set(functions)


def _whole_runtime() -> None:
    rtsys.initialize(numba.core.registry.cpu_target.target_context)


@cache
def _no_bitcode() -> bytes:
    return bytes(llvm.parse_assembly("").as_bitcode())


class _Entries(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Numba's own entries, loaded four times as fast by leaving out what only its compiler needs."""

    def reduce(self, compiled: Any) -> Any:
        *entry, first_steps, environments = super().reduce(compiled)
        called = {each.name for each in compiled.library._final_module.functions if each.is_declaration}
        if any("nrt_" in name.lower() for name in called - _runtime_functions()):  # in no Numba so far
            first_steps = [*first_steps, _whole_runtime]
        # An environment imports its module, and those of Numba's helpers are large. They hold only constants.
        needed = [each for each in environments if each.consts or not each.globals["__name__"].startswith("numba.")]
        return *entry, first_steps, needed

    def rebuild(self, context: Any, entry: Any) -> Any:
        """The bitcode is parsed only if a kernel that calls this one is compiled."""
        (name, kind, (machine_code, bitcode)), function, *rest = entry
        _runtime_functions()
        context.codegen()._engine._defined_symbols.add(function.llvm_cpython_wrapper_name)
        compiled = super().rebuild(context, ((name, kind, (machine_code, _no_bitcode())), function, *rest))
        compiled.library._get_module_for_linking = cache(partial(llvm.parse_bitcode, bitcode))
        return compiled


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """What cannot be read is compiled again, and what cannot be written is not kept."""

    _impl_class = _Entries

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(
            self._cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp()
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first load its whole compiler, and SciPy with it."""
        try:
            return self._load_overload(signature, context)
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

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps((self._source_stamp, key, data))
        super().save(key, [zlib.crc32(content), content])

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        if not isinstance(entry, list):  # none, or one that Numba wrote by itself
            return entry
        checksum, content = entry
        if zlib.crc32(content) != checksum:
            return None
        *origin, data = pickle.loads(content)
        return data if origin == [self._source_stamp, key] else None
