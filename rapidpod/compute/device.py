"""Where tables and arrays live: pandas and NumPy on a CPU, cuDF and CuPy on a GPU."""

import logging
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rapidpod.compute.memory import free_host_bytes
from rapidpod.compute.rapids import free_gpu_bytes, gpu_obstacle, import_rapids
from rapidpod.support.errors import InputError, SetupError

_log = logging.getLogger(__name__)

MAX_GPU_ROWS = 2_147_483_100  # cuDF and cuGraph count in 32 bits

# RAPIDS is optional and untyped, so values that may live on either device cannot be typed more closely.
Frame: TypeAlias = Any
Array: TypeAlias = Any


@dataclass(frozen=True)
class Device:
    """One pair of table and array libraries."""

    name: str

    @property
    def xp(self) -> ModuleType:
        """NumPy or CuPy."""
        return import_rapids("cupy") if self.name == "gpu" else np

    @property
    def df(self) -> ModuleType:
        """pandas or cuDF."""
        return import_rapids("cudf") if self.name == "gpu" else pd

    def free_bytes(self) -> int:
        """The memory that new tables and arrays can take."""
        return free_gpu_bytes() if self.name == "gpu" else free_host_bytes()

    def frame(self, frame: Frame) -> Frame:
        """The same table on this device, copied only if it lives on the other."""
        if device_of(frame) == self:
            return frame
        return self.df.from_pandas(frame) if self.name == "gpu" else frame.to_pandas()

    def table(self, columns: dict[str, Array]) -> Frame:
        """A table made of this device's arrays, without copying them. cuDF never copies, and refuses the option."""
        return self.df.DataFrame(columns) if self.name == "gpu" else pd.DataFrame(columns, copy=False)


CPU = Device("cpu")
GPU = Device("gpu")


def device_of(value: Frame | Array) -> Device:
    """The device that holds a frame, series or array."""
    return GPU if type(value).__module__.partition(".")[0] in ("cudf", "cupy") else CPU


def host_frame(frame: Frame) -> pd.DataFrame:
    """A frame of either kind as a pandas frame."""
    on_host: pd.DataFrame = CPU.frame(frame)
    return on_host


def host_array(values: Array) -> NDArray[Any]:
    """A series or array of either kind as a NumPy array."""
    if hasattr(values, "to_numpy"):
        values = values.to_numpy()
    return np.asarray(values.get() if device_of(values) == GPU else values)


def with_columns(frame: pd.DataFrame, **columns: Array) -> pd.DataFrame:
    """``assign`` on either device, with no copy of the frame or the arrays: none of them may be changed afterwards."""
    if device_of(frame) == GPU:
        return frame.assign(**columns)
    return pd.DataFrame(dict(frame.items()) | columns, index=frame.index, copy=False)


def distinct(column: Frame) -> NDArray[Any]:
    """A series' different values, on the host. cuDF's ``unique`` refuses text once ``cudf.pandas`` is loaded."""
    return host_array(column.drop_duplicates() if device_of(column) == GPU else column.unique())


def choose_device(name: str | None, *, default: Device = CPU) -> Device:
    """Resolve a user's ``device=``. None means ``default``, which is where the input already lives."""
    if name is None:
        return default
    if name not in ("auto", "cpu", "gpu"):
        raise InputError(f"Unknown device {name!r}. Choose auto, cpu or gpu.")
    if name == "auto":
        return _best_device()
    if name == "gpu" and (obstacle := gpu_obstacle()):
        raise SetupError(f"No GPU can be used. {obstacle.message} To go on without one, choose the device cpu.")
    return Device(name)


@cache
def _best_device() -> Device:
    obstacle = gpu_obstacle()
    if obstacle and obstacle.broken:
        _log.warning("Using the CPU. %s", obstacle.message)
    return CPU if obstacle else GPU


def require_memory(size: int, device: Device, what: str, way_out: str) -> None:
    """Refuse, before taking any of it, more memory than the device has free."""
    free = device.free_bytes()
    if size > free:
        raise InputError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {way_out}"
        )
