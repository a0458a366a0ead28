"""Combine rows over their days, as far as can be done without the timetable. `over_days.py` does the rest."""

import zlib
from collections.abc import Iterable

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Int64s
from rapidpod.ingest.loads.grouping import blanks, factorize, groups, is_constant, largest
from rapidpod.ingest.loads.piles import whole_trips
from rapidpod.ingest.loads.rows import BLANK, RARE, TRIP, UNDATED, VALUES, same_text
from rapidpod.ingest.service_day import read_day

_PLACE = [*TRIP, "stop_sequence", "after_sequence", "before_sequence", "stop_id", "lat", "lon", "arriving"]
_NEIGHBOURS = ["previous_stop", "next_stop"]
# A trip that is not seen for so long has ended, and is next seen on another day.
_PAUSE_S = 6 * 3600


def combine(parts: Iterable[pd.DataFrame], percentile: float) -> tuple[pd.DataFrame, pd.DataFrame | None] | None:
    """The table of `Loads`, or None without rows. A day's figure is its highest; the percentile is over days.

    With it come the days behind it, as `over_days.py` describes them, unless matching could not change their maximum.
    """
    tables: list[pd.DataFrame] = []
    kept: dict[int, pd.DataFrame] = {}
    labels: dict[str, int] = {}
    for batch in whole_trips(parts):
        rows = _with_neighbours(batch)
        table, place = _by_place(rows, percentile)
        if (days := _days(rows, place, percentile, labels)) is not None:
            kept[len(tables)] = days
        tables.append(table)
    if not tables:
        return None
    table = pd.concat(tables, ignore_index=True)
    blank = [name for name in RARE if (blanks(table[name]) if BLANK[name] == "" else table[name].isna()).all()]
    table = table.drop(columns=blank)
    if len(tables) == 1:
        return table, kept.get(0)
    table = table.sort_values("trip_id", kind="stable")
    moved = np.split(np.argsort(table.index).astype(np.int32), np.cumsum([len(each) for each in tables]))
    for number, each in enumerate(tables if kept else []):
        days = kept.get(number, each[VALUES].assign(row=each.index, day=np.int32(-1)))
        kept[number] = days.assign(row=moved[number][days["row"]])
    return table.reset_index(drop=True), pd.concat(kept.values(), ignore_index=True) if kept else None


def _with_neighbours(rows: pd.DataFrame) -> pd.DataFrame:
    """Give rows with only a stop id the stop counted before them (or else after), and number their visits."""
    nowhere = same_text("", len(rows))
    rows = rows.assign(previous_stop=nowhere, next_stop=nowhere, visit=0)
    if not (unnumbered := rows["stop_sequence"].isna()).any():
        return rows
    by_id = rows[unnumbered & (rows["stop_id"] != "")]
    if by_id.empty:
        return rows
    by_id = by_id.assign(day=by_id["day"].mask(by_id["day_by_time"], ""), time=by_id["time"].abs())
    by_id = by_id.assign(journey=groups(by_id, [*TRIP, "start_at", "day", "vehicle"])[0])
    by_id = by_id.sort_values("time", kind="stable").sort_values("journey", kind="stable")
    by_id["journey"] += (by_id["day_by_time"] & (by_id["time"].diff() > _PAUSE_S)).cumsum()
    place = by_id[["journey", "stop_id"]]
    # Sightings in a row at one stop are one call there.
    new_call = ((place != place.shift()).fillna(True).any(axis=1) | ~by_id["sighting"]).to_numpy(dtype=bool)
    calls, call = place[new_call], np.cumsum(new_call) - 1
    stops = calls.groupby("journey")["stop_id"]
    previous = stops.shift().fillna("")
    following = stops.shift(-1).fillna("").where(previous == "", "")
    rows.loc[by_id.index, "previous_stop"] = previous.array[call]
    rows.loc[by_id.index, "next_stop"] = following.array[call]
    rows.loc[by_id.index, "visit"] = calls.groupby(["journey", "stop_id"]).cumcount().to_numpy()[call]
    return rows


def _one_row_a_stop(rows: pd.DataFrame) -> bool:
    """Whether the rows go trip by trip and stop by stop, as in a table of one day. Then none repeats."""
    trip, sequence = factorize(rows["trip_id"])[0], rows["stop_sequence"].to_numpy()
    return bool(((trip[1:] > trip[:-1]) | ((trip[1:] == trip[:-1]) & (sequence[1:] > sequence[:-1]))).all())


def _by_place(rows: pd.DataFrame, percentile: float) -> tuple[pd.DataFrame, Int64s]:
    """One row for each way in which the source names a place, and for each row given the one that it went into."""
    if percentile == 100 and _one_row_a_stop(rows):
        return rows[[*_PLACE, *_NEIGHBOURS, "load"]].assign(pods=np.ceil(rows["pods"])), np.arange(len(rows))
    place, first = groups(rows, [*_PLACE, *_NEIGHBOURS])
    values = rows[VALUES]
    if percentile < 100:
        # The percentile is one for each visit, whatever its neighbours were that day. Capping the rows at it makes it
        # their maximum.
        visit, _ = groups(rows, [*_PLACE, "visit"])
        daily = values.assign(visit=visit, day=rows["day"]).groupby(["visit", "day"], sort=False).max()
        ceiling = daily.groupby(level="visit").quantile(percentile / 100).to_numpy().round(9)
        values = pd.DataFrame(np.minimum(values.to_numpy(), ceiling[visit]), columns=VALUES)
    load, pods = (largest(values[name].to_numpy(), place, len(first)) for name in VALUES)
    table = rows[[*_PLACE, *_NEIGHBOURS]].take(first).reset_index(drop=True)
    return table.assign(load=load, pods=np.ceil(pods)), place


def _days(rows: pd.DataFrame, place: Int64s, percentile: float, labels: dict[str, int]) -> pd.DataFrame | None:
    """``labels`` numbers the days with no date, across batches."""
    extras = {"seen": rows["time"].where(rows["day_by_time"]), "start_at": rows["start_at"], "bus": _buses(rows)}
    extras = {name: values for name, values in extras.items() if values.notna().any()}
    if percentile == 100 and not extras:
        return None
    codes, names = factorize(rows["day"])
    numbers = [
        np.datetime64(name).astype(int) if read_day(name) else labels.setdefault(name, -1 - len(labels))
        for name in names
    ]
    days = pd.DataFrame({"row": place.astype(np.int32), "day": np.array(numbers, dtype=np.int32)[codes], **extras})
    keys = days.assign(seen=days["seen"] // 3600) if "seen" in days else days
    group, first = groups(keys, keys.columns.tolist())
    values = {name: largest(rows[name].to_numpy(), group, len(first)) for name in VALUES}
    return days.take(first).reset_index(drop=True).assign(**values)


def _buses(rows: pd.DataFrame) -> "pd.Series[float]":
    """A number for the vehicle, on the trips and days that have several."""
    if is_constant(rows["vehicle"]):
        return pd.Series(np.nan, index=rows.index)
    codes, names = factorize(rows["vehicle"])
    numbers = [10 * zlib.crc32(name.encode()) + int(name[0]) if name else np.nan for name in names]
    bus = pd.Series(np.array(numbers, dtype=np.float64)[codes])
    bus = bus.mask((rows["day"] == "") | rows["day"].str.startswith(UNDATED))
    # The start of a trip with one run tells nothing, and a guessed day may be wrong.
    start, day = rows["start_time"].where(rows["trip_id"] == ""), rows["day"].mask(rows["day_by_time"], "")
    service = groups(rows.assign(start_time=start, day=day), [*TRIP, "day"])[0]
    return bus.where(bus.groupby(service).transform("nunique") > 1)
