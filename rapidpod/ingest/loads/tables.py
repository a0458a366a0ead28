"""Loads in a user's own table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rapidpod.compute.device import CPU, with_columns
from rapidpod.ingest.loads import fields
from rapidpod.ingest.loads.detours import between_numbered
from rapidpod.ingest.loads.grouping import blanks, groups
from rapidpod.ingest.loads.notes import Notes
from rapidpod.ingest.loads.rows import TRIP, UNDATED, make_rows, same_text
from rapidpod.ingest.loads.shares import SHARE_COLUMNS, read_amounts, riders
from rapidpod.ingest.tables.table import Table
from rapidpod.model.rules import MAX_PODS_PER_STOP
from rapidpod.support.errors import InputError
from rapidpod.support.wording import quoted

# Our columns, each with the names that it goes by. Names that may mean boardings, such as "passengers", are not here.
NAMES = {
    "trip_id": ("trip_id",),
    "route_id": ("route_id",),
    "line": ("line", "route_short_name", "route", "route_number", "route_name", "line_id", "line_name"),
    "direction_id": ("direction_id", "direction"),
    "vehicle_id": ("vehicle_id",),
    "stop_sequence": ("stop_sequence",),
    "stop_id": ("stop_id",),
    "start_time": ("start_time",),
    "date": ("service_date", "date"),
    "load": (
        "load",
        "departure_load",
        "passenger_load",
        "max_load",
        "peak_load",
        "occupancy",
        "arrival_load",
        *SHARE_COLUMNS,
    ),
    "pods": ("pods",),
}
# These stand for start_time only in rows with no trip id, which have nothing else to go by.
OTHER_STARTS = ("trip_start_time", "scheduled_start_time", "schedule_trip_start", "trip_start", "trip_departure_time")
# The one name that marks a table as a counter's own export. Anywhere else, a load below zero is a mistake.
_COUNTER_LOAD = "occupancy"


def check_columns(columns: Mapping[str, str]) -> None:
    if not isinstance(columns, Mapping) or not all(isinstance(name, str) for name in columns.values()):
        raise InputError("columns must map our column names to yours, as in {'load': 'Riders'}.")
    for ours in columns:
        if ours not in NAMES:
            raise InputError(
                f"Loads have no column {quoted(ours)}. Put ours first, and choose from {', '.join(NAMES)}."
            )


def find_column(table: Table, ours: str, columns: Mapping[str, str] | None = None) -> str:
    """The table's name for one of our columns; our own if it has none."""
    if columns and ours in columns:
        return columns[ours]
    return next((name for name in NAMES[ours] if name in table), ours)


def is_plain(table: Table, columns: Mapping[str, str]) -> bool:
    return names_trips(table, columns) and any(find_column(table, ours, columns) in table for ours in ("load", "pods"))


def names_trips(table: Table, columns: Mapping[str, str]) -> bool:
    trip, route, line, start = (find_column(table, ours, columns) in table for ours in TRIP if ours in NAMES)
    return trip or ((route or line) and (start or any(name in table for name in OTHER_STARTS)))


def not_loads(table: Table, columns: Mapping[str, str]) -> InputError:
    """The error for a table in no format that we know."""
    wanted = ("load",) if names_trips(table, columns) else ("trip_id", "load")
    absent = [name for ours in wanted if (name := find_column(table, ours, columns)) not in table]
    return InputError(
        f"{table.name} has no column {' or '.join(absent)}; {table.described}. Loads need trip_id (or route_id and "
        "start_time), load (or pods), and usually stop_sequence. "
        "For other names use --load-column OURS=YOURS (columns=)."
    )


def plain_rows(table: Table, columns: Mapping[str, str], percentile: float, notes: Notes) -> pd.DataFrame:
    table.require(*columns.values())
    name = {ours: find_column(table, ours, columns) for ours in NAMES}
    found = "load" not in columns
    amounts = read_amounts(table, dict.fromkeys([name["load"], *(SHARE_COLUMNS if found else ())]), notes)
    arriving = "arriv" in name["load"].casefold()
    if arriving or (found and name["load"] != "load" and not np.isnan(amounts.count).all()):
        notes.add(
            "arriving_loads" if arriving else "load_column",
            file=table.name,
            about=f"column {quoted(name['load'])} of {table.name}",
        )
    load = riders(amounts, fields.capacities(table), notes)
    if found and name["load"] == _COUNTER_LOAD:
        load = fields.without_drift(load, table, notes)
    table.refuse(load < 0, name["load"], "is below zero. Correct it, or leave it blank if the load is unknown.")
    pods = table.numbers(name["pods"], missing=True, low=0, high=MAX_PODS_PER_STOP)
    kept = ~np.isnan(load) | ~np.isnan(pods) | table.bad
    notes.add_rows("blank_loads", table, ~kept & np.all([np.isnan(amount) for amount in amounts], axis=0))
    table = table.take(kept)
    rows = with_columns(
        trip_rows(table, columns),
        stop_sequence=fields.sequences(table, name["stop_sequence"]),
        stop_id=fields.texts(table, name["stop_id"]),
        load=load[kept],
        pods=pods[kept],
    )
    unnumbered, unnamed = rows["stop_sequence"].isna().to_numpy(), blanks(rows["stop_id"])
    if arriving:
        rows["arriving"] = ~(unnumbered & unnamed) & rows["pods"].isna()
    if name["stop_sequence"] not in table and name["stop_id"] not in table:
        notes.add("whole_trip_loads", file=table.name)
        # A few repeats are two buses on one trip. Many are a column of stops under a name that we do not know.
        repeats = journeys(rows).duplicated().to_numpy()
        if 2 * repeats.sum() >= len(rows):
            notes.add_rows("repeated_trip_loads", table, repeats)
    else:
        notes.add_rows("loads_without_stop", table, unnumbered & unnamed & ~table.bad)
    if (unnumbered & ~unnamed).any() and not unnumbered.all():
        rows = between_numbered(rows, journeys(rows))
        rows.loc[
            unnamed | ~(rows["after_sequence"] < rows["before_sequence"]), ["after_sequence", "before_sequence"]
        ] = np.nan
    return make_rows(fields.good_rows(label_days(rows, table, percentile, notes), table, notes))


def trip_rows(table: Table, columns: Mapping[str, str]) -> pd.DataFrame:
    """What each row says of its trip, day and vehicle. Its line and direction count only if it has no trip id."""
    name = {ours: find_column(table, ours, columns) for ours in NAMES}
    seen = "timestamp" if "timestamp" in table and name["date"] not in table else ""
    rows = CPU.table({"trip_id": fields.texts(table, name["trip_id"]), **fields.days(table, name["date"], seen)})
    if name["vehicle_id"] in table:
        rows["vehicle"] = fields.vehicles(fields.texts(table, name["vehicle_id"]), "table")
    unnamed = blanks(rows["trip_id"])
    start, where = name["start_time"], np.ones(len(table), dtype=np.bool_)
    if start not in table:
        start, where = next((other for other in OTHER_STARTS if other in table), start), unnamed
    rows = with_columns(rows, **fields.starts(table, start, rows, where))
    if not unnamed.any():
        return rows
    lines = {"route_id": name["route_id"], "line": name["line"], "direction": name["direction_id"]}
    rows = rows.assign(**{ours: fields.texts(table, theirs).where(unnamed, "") for ours, theirs in lines.items()})
    timed = (rows["start_time"].notna() | rows["start_at"].notna()).to_numpy()
    nameless = unnamed & ~(timed & ((rows["route_id"] != "") | (rows["line"] != "")).to_numpy(dtype=bool))
    blank = name["trip_id"] if name["trip_id"] in table else "the line or the start time"
    table.refuse(nameless & ~table.bad, blank, "is blank. Fill it in, or delete the row.")
    return rows


def journeys(rows: pd.DataFrame) -> "pd.Series[int]":
    """A number for the rows of one trip on one day."""
    return pd.Series(groups(rows, [name for name in (*TRIP, "start_at", "day", "vehicle") if name in rows])[0])


def label_days(rows: pd.DataFrame, table: Table, percentile: float, notes: Notes) -> pd.DataFrame:
    """Rows without a date are of a day of their own table; one that repeats another is of a further day."""
    undated = blanks(rows["day"])
    if not undated.any():
        return rows
    if percentile == 100:  # a number takes far less room than a path, but days that are kept apart go by their names
        label = same_text(f"{UNDATED}{notes.undated.setdefault(table.name, len(notes.undated))}", len(rows))
    else:
        place = [name for name in (*TRIP, "stop_sequence", "stop_id", "day") if name in rows]
        repeat = rows.groupby(place, dropna=False).cumcount()
        unclear = undated & (repeat > 0) & rows["stop_sequence"].isna() & (rows["stop_id"] != "") & ~table.bad
        if unclear.any():
            raise InputError(
                f"{table.place(int(unclear.argmax()))}: the trip has this stop already, which may mean a loop or "
                "another day. A percentile needs to know: add a column date or stop_sequence."
            )
        label = f"{UNDATED}{table.name}#" + repeat.astype("string[pyarrow]")
    return rows.assign(day=label if undated.all() else rows["day"].mask(undated, label))
