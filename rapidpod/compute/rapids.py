"""RAPIDS itself: its import, whether a GPU works, and how much memory that has free."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, NamedTuple

import pandas as pd

from rapidpod.support.errors import SetupError

_INSTALL = (
    "In rapidpod's source folder, run: pip install '.[cu13]' (or '.[cu12]' if nvidia-smi shows CUDA 12). "
    "RAPIDS needs Linux or WSL 2."
)
_STUB_DRIVER, _OLD_OR_NO_DRIVER, _NO_DEVICE = 34, 35, 100  # values of cudaError_t


class Obstacle(NamedTuple):
    """Why no GPU can be used, with the cure. ``broken`` tells a faulty setup from a machine that simply has none."""

    message: str
    broken: bool = False


@cache
def gpu_obstacle() -> Obstacle | None:
    """Try a GPU once, with real work for both CuPy and cuDF. None means that it works."""
    if missing := [module for module in ("cudf", "cugraph", "cupy") if find_spec(module) is None]:
        return Obstacle(f"RAPIDS is not installed ({', '.join(missing)} missing). {_INSTALL}")
    try:
        if obstacle := _driver_obstacle(import_module("cupy").cuda.runtime):
            return obstacle
        # cuDF goes first: importing it makes CuPy take its memory from RMM too.
        table = import_module("cudf").from_pandas(pd.DataFrame({"stop": ["a", "b"]}))
        table.take(1 - import_module("cupy").arange(2)).to_pandas()
    except Exception as error:  # drivers, compilers and loaders raise all kinds
        reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        return Obstacle(f"RAPIDS is installed, but failed its first use ({reason}). See docs/gpu.md.", broken=True)
    return None


def _driver_obstacle(runtime: Any) -> Obstacle | None:
    """CuPy's ``is_available`` would answer False to every error, as if the machine had no GPU."""
    try:
        if runtime.getDeviceCount():
            return None
    except runtime.CUDARuntimeError as error:
        if error.status not in (_STUB_DRIVER, _OLD_OR_NO_DRIVER, _NO_DEVICE):
            raise
        if error.status == _OLD_OR_NO_DRIVER and (version := runtime.driverGetVersion()):
            return Obstacle(
                f"The NVIDIA driver supports CUDA {version // 1000}.{version % 1000 // 10}, which is too old for the "
                "RAPIDS that is installed. Update the driver, or install the extra that fits it (cu12 or cu13).",
                broken=True,
            )
    return Obstacle(
        "RAPIDS is installed, but CUDA finds no device. Check that nvidia-smi lists one, and that "
        "CUDA_VISIBLE_DEVICES does not hide it."
    )


def import_rapids(module: str) -> ModuleType:
    """Import a part of RAPIDS, or say how to install it."""
    try:
        return import_module(module)
    except (ImportError, OSError) as error:
        raise SetupError(f"The GPU path needs {module}, which could not be imported ({error}). {_INSTALL}") from error


def free_gpu_bytes() -> int:
    """The driver counts a memory pool as taken, though ours is the process that can use it."""
    cupy = import_rapids("cupy")
    cupy.get_default_memory_pool().free_all_blocks()
    free = int(cupy.cuda.runtime.memGetInfo()[0])
    resource = import_rapids("rmm.mr").get_current_device_resource()
    while not hasattr(resource, "pool_size") and hasattr(resource, "get_upstream"):
        resource = resource.get_upstream()
    # RMM does not tell how much of its pool is in use, so this errs on the high side.
    return free + (int(resource.pool_size()) if hasattr(resource, "pool_size") else 0)
