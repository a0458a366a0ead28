"""The columns that tables of loads have in common, in the terms of `rows.BLANK`."""

from typing import Any

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Flags, Floats
from rapidpod.ingest.loads.grouping import factorize
from rapidpod.ingest.loads.notes import Notes
from rapidpod.ingest.loads.rows import TRIP, make_rows, same_text
from rapidpod.ingest.service_day import Stamp, looks_dated, read_stamp, read_stamps
from rapidpod.ingest.tables.table import Table
from rapidpod.model.rules import DAY_S

_SOURCES = ("table", "TIDES", "realtime")


def sequences(table: Table, column: str) -> Floats:
    return table.numbers(column, missing=True, low=0, whole=True)


def texts(table: Table, column: str) -> "pd.Series[str]":
    if column not in table:
        return same_text("", len(table))
    codes, values = table.coded(column)
    return pd.Series(pd.array(values, dtype="string[pyarrow]").take(codes))


def vehicles(ids: "pd.Series[str]", source: str) -> "pd.Series[str]":
    return ids.mask(named, str(_SOURCES.index(source)) + ids) if (named := ids != "").any() else ids


def capacities(table: Table) -> Floats:
    return table.numbers("vehicle_capacity", missing=True, low=0, high=1e6)


def without_drift(load: Floats, table: Table, notes: Notes) -> Floats:
    """Automatic counters drift, and so report a few riders fewer than none."""
    notes.add_rows("negative_loads", table, load < 0)
    return np.maximum(load, 0)


def days(table: Table, column: str, seen: str = "") -> dict[str, Any]:
    """The ``day`` as YYYY-MM-DD, or empty. If it is only known from a timestamp, that is the ``time``.

    Timestamps may stand in the column ``seen``, or in that of dates, where nothing but midnights means plain dates.
    """
    if column not in table and not seen:
        return {"day": same_text("", len(table))}
    codes, values = table.coded(column)
    stamps = read_stamps(values.tolist())
    if any(not stamp.day and stamp.clock >= 0 for stamp in stamps):  # nothing tells which day 03/04/2025 is
        stamps = [Stamp()] * len(stamps)
    elif all(stamp.clock == 0 or stamp.moment % DAY_S == 0 for stamp in stamps if stamp.day):
        stamps = [Stamp(day=stamp.day) for stamp in stamps]
    day = np.array([stamp.day for stamp in stamps], dtype="datetime64[D]")[codes]
    time = np.array([stamp.moment for stamp in stamps], dtype=np.float64)[codes]
    if (written := np.isnat(day)).any():
        day[written] = table.take(written).dates(column, missing=True)
    by_time = ~np.isnan(time)
    if seen:
        codes, values = table.coded(seen)
        stamps = read_stamps(values.tolist())
        moments = np.array([stamp.moment for stamp in stamps], dtype=np.float64)[codes]
        time, by_time = np.where(np.isnan(moments), time, moments), by_time | (np.isnat(day) & ~np.isnan(moments))
        day = np.where(np.isnat(day), np.array([stamp.day for stamp in stamps], dtype="datetime64[D]")[codes], day)
    codes, dates = pd.factorize(day.view(np.int64))
    labels = pd.array([str(date).replace("NaT", "") for date in dates.view("datetime64[D]")], dtype="string[pyarrow]")
    return {"day": pd.Series(labels.take(codes)), "time": time, "day_by_time": by_time}


def starts(table: Table, column: str, dated: pd.DataFrame, where: Flags | None = None) -> dict[str, Any]:
    """``start_time`` and ``start_at``, from times on the timetable's clock or from timestamps.

    ``dated`` has the `days` of the rows. A timestamp stands in for those that are empty.
    """
    day, (clock, moment) = dated["day"], np.full((2, len(table)), np.nan)
    where = np.ones(len(table), dtype=np.bool_) if where is None else where
    if column not in table or not where.any():
        return {"start_time": clock, "start_at": moment}
    (codes, values), (day_codes, dates) = table.coded(column), factorize(day)
    pair, pairs = pd.factorize(codes * len(dates) + day_codes)
    stamps = [read_stamp(values[at // len(dates)], dates[at % len(dates)]) for at in pairs]
    clock[where], moment[where] = np.array([(stamp.clock, stamp.moment) for stamp in stamps])[pair[where]].T
    plain = where & np.isnan(clock) & np.isnan(moment)
    dated_text = np.array([looks_dated(value) for value in values], dtype=bool)[codes]
    table.refuse(plain & dated_text, column, "cannot be read for sure. Write it like 2025-01-31T06:30:00-05:00.")
    clock[plain] = table.take(plain).times(column, missing=True, seconds=True)
    found: dict[str, Any] = {"start_time": clock, "start_at": moment}
    if not (by_start := (day == "").to_numpy(dtype=bool) & ~np.isnan(moment)).any():
        return found
    written = pd.array([stamp.day for stamp in stamps], dtype="string[pyarrow]").take(pair)
    time, by_time = np.where(by_start, moment, dated.get("time", np.nan)), by_start | dated.get("day_by_time", False)
    return found | {"day": day.mask(by_start, pd.Series(written)), "time": time, "day_by_time": by_time}


def good_rows(rows: pd.DataFrame, table: Table, notes: Notes) -> pd.DataFrame:
    """Set aside the rows in which a fault was found, until it is known whether their trips are planned."""
    if not (bad := table.bad).any():
        return rows
    notes.bad_rows.append((table.take(bad), make_rows(rows[bad])[TRIP]))
    return rows[~bad]
