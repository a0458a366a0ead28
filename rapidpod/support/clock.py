"""Times of day as text. Time is whole seconds of one service day, and may pass 24:00:00.

A time before midnight has a minus sign: -00:14:14 is 23:45:46 of the day before.
"""

from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray


def clock(seconds: int) -> str:
    """Format one time as ``HH:MM:SS``."""
    if seconds < 0:
        return f"-{clock(-seconds)}"
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def clock_column(seconds: ArrayLike) -> pa.Array:
    """Format many times, for a table that is to be written."""
    times = np.asarray(seconds, dtype=np.int64)
    hour, rest = np.divmod(np.abs(times), 3600)
    hours = [f"{sign}{count:02d}" for count in range(hour.max(initial=0) + 1) for sign in ("", "-")]
    signed_hours = pa.array(hours, pa.string()).take(2 * hour + (times < 0))
    return pc.binary_join_element_wise(signed_hours, _within_hour().take(rest), ":")


@cache
def _within_hour() -> pa.Array:
    digits = [f"{count:02d}" for count in range(60)]
    return pa.array([f"{minute}:{second}" for minute in digits for second in digits], pa.string())


def clocks(seconds: ArrayLike) -> NDArray[np.object_]:
    """Format many times."""
    return np.asarray(clock_column(seconds), dtype=object)
