"""No state of the disk stops a kernel from running."""

import errno
import os
import runpy
import subprocess
import sys
import tempfile

import numba
import pytest
from numba.core import caching

from rapidpod.compute import jit, kernel_cache


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Import a kernel afresh and call it. Returns its answer, and whether the cache had it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    kernel_cache._warn_not_kept.cache_clear()

    def run(answer=7):
        file = tmp_path / "kernels.py"
        source = f"from rapidpod.compute.jit import kernel\n@kernel\ndef f():\n    return {answer}\n"
        if not file.exists() or file.read_text() != source:
            file.write_text(source)
        function = runpy.run_path(str(file), run_name=__name__.partition(".")[0])["f"]
        return function(), bool(function.stats.cache_hits)

    return run


def refuse(*args, **kwargs):
    raise OSError(errno.ENOSPC, "No space left on device")


def flip_machine_code(content):
    start = max(content.find(b"\x7fELF"), 0)
    return (
        content[: start + 16] + bytes(byte ^ 0xFF for byte in content[start + 16 : start + 96]) + content[start + 96 :]
    )


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:60], flip_machine_code])
def test_a_damaged_cache_mends_itself(call, tmp_path, suffix, damage):
    call()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [call(), call()] == [(7, False), (7, True)]


def test_a_full_disk_costs_one_warning_and_never_runs_older_code(call, monkeypatch, caplog):
    call()
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", refuse)
    assert [call(80), call(80)] == [(80, False)] * 2
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_read_only_install_and_home_leave_a_private_temporary_folder(call, tmp_path, monkeypatch, caplog):
    real = os.makedirs
    monkeypatch.setattr(os, "makedirs", lambda path, **k: (real if "rapidpod-kernels" in path else refuse)(path, **k))
    assert [call(), call()] == [(7, False), (7, True)]
    assert not caplog.text
    next(tmp_path.glob("rapidpod-kernels*")).chmod(0o777)  # now anyone could have put code there
    assert call() == (7, False)
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_a_program_can_still_compile_its_own_functions_that_have_no_module(monkeypatch):
    monkeypatch.setattr(jit._NOTICE, "given", False)
    generated = {}
    exec("def f(x): return x + 1", generated)
    assert numba.njit(generated["f"])(1) == 2
    assert not jit._NOTICE.given


def test_switching_the_compiler_off_costs_one_warning(monkeypatch, caplog):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    kernel_cache._warn_not_compiled.cache_clear()
    for function in (refuse, flip_machine_code):
        jit.kernel(function)
    assert caplog.text.count("NUMBA_DISABLE_JIT") == 1


_KERNELS = """
import sys
import numpy as np
from numba.core.runtime import rtsys
from rapidpod.compute import kernel_cache
from rapidpod.compute.jit import kernel

@kernel
def squares(count):
    found = np.empty(3, np.int64)
    found[:] = np.arange(count) ** 2
    return found

@kernel
def total(count):
    return squares(count).sum()

def state():
    return squares(3).tolist(), bool(squares.stats.cache_hits), rtsys._init, "numba.np.arrayobj" in sys.modules
"""
_COMPILED, _LOADED_QUICKLY, _LOADED_BY_NUMBA = (
    f"([0, 1, 4], {state})" for state in ("False, True, True", "True, False, False", "True, True, True")
)


@pytest.fixture
def in_new_process(tmp_path):
    (tmp_path / "kernels.py").write_text(_KERNELS)

    def run(code, before="", **variables):
        command = [sys.executable, "-c", f"{before}\nfrom kernels import *\n{code}"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
        return done.stdout.splitlines() + done.stderr.splitlines()[-1:]

    return run


@pytest.mark.slow
@pytest.mark.skipif(not kernel_cache._LOADS_QUICKLY, reason="this Numba loads kernels in its own way")
def test_a_cached_kernel_runs_and_raises_without_the_compiler_and_can_be_called_by_a_new_one(in_new_process):
    state, error = in_new_process("print(state()); squares(2)")
    assert (state, error[:10]) == (_COMPILED, "ValueError")
    assert in_new_process("print(state()); squares(2)") == [_LOADED_QUICKLY, error]
    assert in_new_process("state(); print(total(3)); total(2)") == ["5", error]
    counting = "print(state()); print(rtsys.get_allocation_stats().alloc > 0)"
    assert in_new_process(counting, NUMBA_NRT_STATS="1") == [_LOADED_BY_NUMBA, "True"]


@pytest.mark.slow
def test_a_later_numba_with_other_names_inside_still_caches(in_new_process):
    later = """
import inspect, re, numba
from numba.core import caching
numba.version_info = numba.version_info._replace(short=(9, 0))
private = r"\\b(_impl|_impl_class|_cache_path|_source_stamp|_load_overload|CompileResultCacheImpl)\\b"
exec(re.sub(private, r"\\1_renamed", inspect.getsource(caching)), vars(caching))
del caching.CompileResultCacheImpl
"""
    assert [in_new_process("print(state())", later) for _ in range(2)] == [[_COMPILED], [_LOADED_BY_NUMBA]]
