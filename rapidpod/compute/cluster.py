"""Start or join a Dask cluster for the command line. Library users bring their own client."""

from __future__ import annotations

import asyncio
import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import TYPE_CHECKING, Any

import psutil

from rapidpod.compute.device import GPU
from rapidpod.compute.jit import thread_count
from rapidpod.compute.rapids import import_rapids
from rapidpod.support.errors import SetupError, import_extra

if TYPE_CHECKING:
    from distributed import Client

_log = logging.getLogger(__name__)

CONNECT_TIMEOUT_S = 5


@contextmanager
def start_cluster(workers: int, device: str) -> Iterator[Client]:
    """Run worker processes on this machine, listening on loopback only, which share its cores."""
    distributed = import_extra("distributed", extra="dask", purpose="--workers")
    with ExitStack() as stack:
        with _ctrl_c_held():
            local = _gpu_cluster(workers) if device == "gpu" else distributed.LocalCluster(**_options(workers))
            stack.enter_context(local)
        client = stack.enter_context(distributed.Client(local, set_as_default=False))
        if device == "gpu":
            _share_cores(distributed, client)
        yield client


def _share_cores(distributed: Any, client: Any) -> None:
    """Give the workers this process's cores. Dask-CUDA pins each to those near its GPU, which idles the others."""
    if sys.platform != "linux":
        return
    cores = os.sched_getaffinity(0)

    class ShareCores(distributed.WorkerPlugin):  # type: ignore[misc]  # a plugin also reaches a restarted worker
        def setup(self, worker: object) -> None:
            for thread in psutil.Process().threads():
                with suppress(ProcessLookupError):  # it has just ended
                    os.sched_setaffinity(thread.id, cores)

    client.register_plugin(ShareCores())


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Put Ctrl-C off until the block ends. Processes started meanwhile never see it, and are stopped by this one."""
    if sys.platform == "win32":  # which has no signal masks
        yield
        return
    resource_tracker.ensure_running()  # starting it later would clear the mask
    pressed = []
    handler = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        signal.signal(signal.SIGINT, handler)
    if pressed:
        raise KeyboardInterrupt


def _options(workers: int) -> dict[str, Any]:
    _log.info("Starting %d workers", workers)
    return {
        "n_workers": workers,
        # Dask-CUDA would give each worker one thread, but the tasks are CPU work.
        "threads_per_worker": max(1, thread_count() // workers),
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": logging.CRITICAL,
    }


def _gpu_cluster(workers: int) -> Any:
    dask_cuda, gpus = import_rapids("dask_cuda"), GPU.xp.cuda.runtime.getDeviceCount()
    if workers > gpus:
        _log.warning("Dask-CUDA runs one worker per GPU: starting %d, not %d, over all the same cores.", gpus, workers)
    try:
        return dask_cuda.LocalCUDACluster(**_options(min(workers, gpus)))
    except Exception as error:  # NVML's errors have no narrower base
        raise SetupError(
            f"Dask-CUDA could not start its workers ({error}). Leave out --workers, or add --device cpu."
        ) from error


@contextmanager
def join_cluster(address: str) -> Iterator[Client]:
    """Connect to a running scheduler."""
    distributed = import_extra("distributed", extra="dask", purpose="--scheduler")
    _log.info("Connecting to %s", address)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it would log a traceback beside our one message
    try:
        # Dask's own time-out does not cover a port that accepts and then says nothing, as a dashboard's does.
        asyncio.run(asyncio.wait_for(_greet(distributed, address), CONNECT_TIMEOUT_S))
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except Exception as error:  # whatever else listens there may answer anything
        cause = str(error) or f"nothing within {CONNECT_TIMEOUT_S} s"
        raise SetupError(
            f"No Dask scheduler answered at {address} ({cause}). Check that 'dask scheduler' runs there, and give the "
            "address that it prints, such as tcp://node:8786; or use --workers N."
        ) from error
    with client:
        yield client


async def _greet(distributed: Any, address: str) -> None:
    connection = await distributed.comm.connect(address, **distributed.Security().get_connection_args("client"))
    await connection.close()
