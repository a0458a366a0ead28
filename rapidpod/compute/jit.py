"""Compiled kernels, and the threads that run them."""

import itertools
import logging
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

from rapidpod.compute.kernel_cache import cache_for

Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_POOL_NAME = "rapidpod-worker"

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, cache it on disk, and release the GIL while it runs.

    Python cannot deliver Ctrl-C inside a kernel, so long work must return to Python every second or so.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    compiled._cache = cache_for(function)  # what cache=True does, with a cache that survives a bad disk
    return cast("_Function", compiled)


def inner(function: _Function) -> _Function:
    """Mark a function that only kernels of its own file call, and that makes and returns no arrays.

    It is compiled into its callers without reference counting, which would cost more than a short function's work.
    """
    jitable = register_jitable(_nrt=False, forceinline=True, error_model="numpy", no_cfunc_wrapper=True)
    return cast("_Function", jitable(function))


def outlined(function: _Function) -> _Function:
    """Like `inner`, for a long function with several callers. It is called, not copied, and so compiles sooner."""
    return cast("_Function", register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)(function))


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        item = builder.gep(data, [context.cast(builder, arguments[1], index, numba.intp)])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        call = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        for_reading, to_keep, of_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(call, [builder.bitcast(item, cgutils.voidptr_t), for_reading, to_keep, of_data])

    return numba.void(array, index), emit


# In a kernel: ask the processor to fetch an item of an array that will soon be needed. It changes no result.
prefetch = cast("Callable[[NDArray[Any], Any], None]", intrinsic(_prefetch))


def _lowest_bit(_: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return numba.int64(numba.int64), emit


# In a kernel: the position of the lowest bit that is set. There must be one.
lowest_bit = cast("Callable[[int], int]", intrinsic(_lowest_bit))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says once why the first run waits."""

    given = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""  # all of Numba's users pass here
        if not self.given and module.startswith("rapidpod."):
            self.given = True
            logging.getLogger(__name__).warning("Compiling for this machine. That takes some seconds, this time only.")

    def on_end(self, ended: Any) -> None:
        pass


_NOTICE = _CompileNotice()
event.register("numba:compile", _NOTICE)


def thread_count() -> int:
    """The cores that this process may use, or ``NUMBA_NUM_THREADS`` when that is set."""
    return int(numba.config.NUMBA_NUM_THREADS)


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """Cut ``range(count)`` into (first, stop) pairs of at most ``size`` items."""
    return list(itertools.pairwise([*range(0, count, size), count]))


def in_threads(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """Map over all cores, in order. On an error or Ctrl-C, items that have not begun are dropped.

    The caller takes every item that no other thread has begun, so it never waits for a core that is slow to wake.
    """
    listed = list(items)
    if len(listed) < 2 or thread_count() == 1:
        return list(map(function, listed))
    futures = [_pool(thread_count(), os.getpid()).submit(function, item) for item in listed[1:]]
    try:
        first = function(listed[0])
        taken = {future: function(item) for future, item in zip(futures, listed[1:], strict=True) if future.cancel()}
        return [first, *(taken[future] if future in taken else future.result() for future in futures)]
    finally:
        for future in futures:
            future.cancel()


def meanwhile(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """Map in other threads, while the caller goes on until it asks for the results."""
    if threading.current_thread().name.startswith(_POOL_NAME):  # waiting for its own pool could deadlock
        return map(function, items)
    return _pool(thread_count(), os.getpid()).map(function, items)


@cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    """Threads are kept, as new ones take milliseconds to reach another core. A forked process needs its own."""
    return ThreadPoolExecutor(max(threads - 1, 1), _POOL_NAME)
