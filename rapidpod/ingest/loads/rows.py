"""The rows that every format is turned into: one count of one trip, at one place, on one day."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

# Each column with its value where a format has nothing to say. Those not described in `Loads.table` are:
#   day: a date as YYYY-MM-DD, or any label that starts with UNDATED and sets one day apart from the others
#   sighting: from a snapshot, so that one visit to a stop may have been seen many times
#   time: when it was seen, as a moment of `service_day`; rows without one are taken in the order given
#   day_by_time: the source names no date, so ``day`` is a guess until the timetable tells the day of ``time``
#   start_at: the moment of the trip's start, where the source gives a timestamp; ``start_time`` is then as written
#   vehicle: its id, after one digit for the kind of source, as two sources may name one bus differently
BLANK: dict[str, Any] = {
    "trip_id": "",
    "route_id": "",
    "line": "",
    "direction": "",
    "start_time": np.nan,
    "start_at": np.nan,
    "vehicle": "",
    "stop_sequence": np.nan,
    "after_sequence": np.nan,
    "before_sequence": np.nan,
    "stop_id": "",
    "lat": np.nan,
    "lon": np.nan,
    "arriving": False,
    "day": "",
    "sighting": False,
    "time": np.nan,
    "day_by_time": False,
    "load": np.nan,
    "pods": np.nan,
}
UNDATED = "#"
TRIP = ["trip_id", "route_id", "line", "direction", "start_time"]
VALUES = ["load", "pods"]
# `Loads.table` has these only if some row uses them.
RARE = ["route_id", "line", "direction", "after_sequence", "before_sequence"]


def make_rows(given: pd.DataFrame) -> pd.DataFrame:
    """The columns of `BLANK` in order and of one type each, taken from ``given`` where it has them."""
    columns: dict[str, Any] = _blank_columns(BLANK, len(given))
    for name, blank in BLANK.items():
        if name in given:
            values = given[name].astype("string[pyarrow]" if isinstance(blank, str) else type(blank))
            columns[name] = (values.fillna(blank) if pd.notna(blank) and values.hasnans else values).array
    return pd.DataFrame(columns, copy=False)


def with_rare_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A table of `Loads` with the columns that it had no use for."""
    unused = [name for name in RARE if name not in table]
    return table.reset_index(drop=True).assign(**_blank_columns(unused, len(table)))


def _blank_columns(names: Iterable[str], count: int) -> "dict[str, pd.Series[Any]]":
    """Those of one type share their memory, until pandas copies them."""
    text, number, flag = same_text("", count), pd.Series(np.nan, range(count)), pd.Series(False, range(count))
    kinds: dict[type, pd.Series[Any]] = {str: text, float: number, bool: flag}
    return {name: kinds[type(BLANK[name])] for name in names}


def same_text(text: str, count: int) -> "pd.Series[str]":
    """A column that holds one text in every row."""
    if text:
        values = pa.repeat(pa.scalar(text, pa.large_string()), count)
    else:  # most columns, and zeros cost nothing until they are read
        values = pa.LargeStringArray.from_buffers(count, pa.py_buffer(np.zeros(count + 1, np.int64)), pa.py_buffer(b""))
    return pd.Series(pd.array(values, dtype="string[pyarrow]"))
