"""Read each file of a plan's folder, and refuse one whose values are not of the kinds that were written."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow

from rapidpod.compute.jit import Int32s
from rapidpod.model.travel import UNREACHABLE_S
from rapidpod.support.errors import InputError
from rapidpod.support.spreadsheet import unescape

_Value = TypeVar("_Value")

_TEXT, _WHOLE, _REAL, _FLAG = "text", "int64", "float64", "bool"
_STRETCH = {_TEXT: "trip_id line start_stop end_stop", _WHOLE: "start_time end_time"}
# The columns that each table has in every format. The checks of the proof know their own.
_COLUMNS = {
    "routes": _STRETCH,
    "stations": {_TEXT: "stop_id stop_name", _REAL: "stop_lat stop_lon park_per_min"},
    "runs": _STRETCH | {_FLAG: "counted"},
    "visits": {_TEXT: "stop_id", _WHOLE: "run stop_sequence arrival_time departure_time pods", _REAL: "load"},
    "stops": {_TEXT: "stop_id stop_name", _REAL: "stop_lat stop_lon"},
}
_WITH_RUNS = {"routes": {_WHOLE: "run first_visit last_visit"}}
_SINCE_2 = {"stations": {_REAL: "spaces kw plugs", _FLAG: "depot"}}
_SINCE_2 |= {name: {_REAL: "km"} for name in ("routes", "runs", "visits")}

LEG_TEXT = ("kind", "from_stop", "to_stop", "trip_id", "line")
LEG_TIMES = ("start_time", "end_time")
LEG_NUMBERS = {"pod": np.int64, "cost": np.float64, "route": np.int64, "cruise_s": np.int64}


class DamagedPlanError(InputError):
    """A folder is a plan, but one of its files is missing or cannot be read."""


@contextmanager
def reading(file: Path) -> Iterator[None]:
    """Blame the file for whatever goes wrong."""
    try:
        yield
    except DamagedPlanError:
        raise
    except Exception as error:  # the readers of JSON, CSV, zip and Parquet share no narrower base
        cause = f"it lacks {error}" if isinstance(error, KeyError) else getattr(error, "strerror", None) or error
        cause = " ".join(str(cause).split()).rstrip(".")
        hint = " A spreadsheet may have saved it in its own style." if file.suffix == ".csv" and file.exists() else ""
        raise DamagedPlanError(f"{file} cannot be read: {cause}.{hint} Restore the file, or plan again.") from error


def read_summary(path: Path) -> dict[str, Any]:
    """The content of ``summary.json``, if the folder is a plan."""
    cure = "Give a folder that 'rapidpod plan --out' wrote."
    if not (path / "summary.json").is_file():
        raise InputError(
            f"{path} is not a plan: it {'has no summary.json' if path.exists() else 'does not exist'}. {cure}"
        )
    with reading(path / "summary.json"):
        summary = json.loads((path / "summary.json").read_bytes())
    if not isinstance(summary, dict) or summary.get("format") != "rapidpod-plan":
        raise InputError(f"{path} is not a plan: its summary.json is another program's. {cure}")
    return summary


def typed(value: object, kind: type[_Value]) -> _Value:
    """A value of the summary, if it is of that very kind: true is no number. Whole numbers are zero or more."""
    if kind is float and type(value) is int:  # other programs write 2.0 as 2
        value = float(value)
    out_of_range = isinstance(value, int) and not 0 <= value < 2**63
    if out_of_range or not isinstance(value, kind) or type(value) is not kind:
        name = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}.get(kind, "a list")
        raise ValueError(f"{value!r} stands where {name} belongs")
    if isinstance(value, str):
        value.encode()  # JSON can spell half a character, which cannot be printed
    return value


def optional(value: object, kind: type[_Value]) -> _Value | None:
    """As `typed`, or null."""
    return None if value is None else typed(value, kind)


def read_table(path: Path, name: str, version: int, *, with_runs: bool) -> pd.DataFrame:
    """One of the tables under ``data/``."""
    file = path / "data" / f"{name}.parquet"
    with reading(file):
        table = pd.read_parquet(pyarrow.BufferReader(file.read_bytes())).reset_index(drop=True)
        if name == "runs":
            table["block_id"] = _as_kind(table["block_id"], _TEXT) if "block_id" in table else ""  # not in format 1
        if name == "visits" and "pods_given" in table:
            table["pods_given"] = _as_kind(table["pods_given"], _REAL)
        for columns in (_COLUMNS, _WITH_RUNS if with_runs else {}, _SINCE_2 if version > 1 else {}):
            for kind, names in columns.get(name, {}).items():
                for column in names.split():
                    table[column] = _as_kind(table[column], kind)
        return table


def _as_kind(column: "pd.Series[Any]", kind: str) -> "pd.Series[Any]":
    if kind == _TEXT:
        if not pd.api.types.is_string_dtype(column) or column.isna().any():
            raise ValueError(f"its column {column.name} is not all text")
        pyarrow.array(column).validate(full=True)  # Parquet's reader does not look for broken UTF-8
        return column.astype(str)
    if column.dtype.kind != np.dtype(kind).kind:
        raise ValueError(f"its column {column.name} does not hold the right kind of number")
    return column.astype(np.dtype(kind))


def read_travel(path: Path) -> Int32s:
    """The user's travel times."""
    file = path / "data" / "travel.npz"
    with reading(file), file.open("rb") as stream, np.load(stream) as arrays:
        seconds = arrays["seconds"]
        if seconds.dtype.kind != "i" or not 0 <= seconds.min() <= seconds.max() <= UNREACHABLE_S:
            raise ValueError(f"its times are not all whole seconds from 0 to {UNREACHABLE_S:,}")
        return np.ascontiguousarray(seconds, dtype=np.int32)


def read_text(file: Path) -> pd.DataFrame:
    """A CSV file of ours, with every cell as it was written."""
    with reading(file):
        table = pd.read_csv(file, dtype=str, keep_default_na=False, encoding="utf-8-sig")
        if not isinstance(table.index, pd.RangeIndex):
            raise ValueError("its rows have more cells than its header")
        return table


def read_legs(file: Path, version: int) -> pd.DataFrame:
    """The legs, in order."""
    with reading(file):
        legs = read_text(file)
        for name in LEG_TEXT:
            legs[name] = unescape(legs[name])
        for name in LEG_TIMES:
            position, distinct = pd.factorize(legs[name])
            legs[name] = np.array([_seconds(text) for text in distinct], dtype=np.int64)[position]
        if "kwh_left" in legs:
            legs["kwh_left"] = legs["kwh_left"].astype(np.float64)
        # The file may have been sorted in a spreadsheet. The index keeps each leg's place in it.
        return legs.astype(LEG_NUMBERS | ({"km": np.float64} if version > 1 else {})).sort_values(["pod", "start_time"])


def _seconds(text: str) -> int:
    if text.startswith("-") and not text.startswith("--"):
        return -_seconds(text[1:])
    parts = text.split(":")
    if len(parts) != 3 or not all(part.isdecimal() for part in parts):
        raise ValueError(f"{text!r} is not a time like 08:30:00")
    return int(parts[0]) * 3600 + int(parts[1]) * 60 + int(parts[2])
