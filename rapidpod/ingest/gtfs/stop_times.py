"""Turn the stop times of some trips into complete, ordered ones, or say why a trip cannot be used."""

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import group_ends, nearest_known
from rapidpod.compute.jit import Flags, Floats, Int64s
from rapidpod.ingest.gtfs.bad_trips import BadTrips
from rapidpod.ingest.gtfs.feed import Feed
from rapidpod.ingest.ids import why_unmatched
from rapidpod.ingest.stops import NO_PLACE, flat_map, metres_between
from rapidpod.ingest.suspects import crawls, odd_durations
from rapidpod.ingest.tables.rows import Texts
from rapidpod.ingest.tables.spellings import past_midnight
from rapidpod.ingest.tables.table import Table
from rapidpod.model.rules import DAY_S
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples

_TIMES = ["arrival_time", "departure_time"]
_LONG_WAIT_S = 2 * 3600


def read_stop_times(whole: Table, used: Flags, trip: Int64s, stops: pd.DataFrame, bad: BadTrips) -> pd.DataFrame:
    """``trip, stop, stop_sequence, arrival_time, departure_time`` for the usable trips, each together and in order.

    ``trip`` gives the trip of each ``used`` row, and ``stop`` is a row of ``stops``.
    """
    feed, table = bad.feed, whole.take(used)
    rows = _in_order(table, trip, stops)
    bad.settle(whole, used, _marks(bad, trip[table.bad]))
    if (stop_rows := feed.tables["stops"]).bad.any():
        listed, served = pd.Index(stop_rows.text("stop_id")), pd.Index(table.text("stop_id"))
        bad.settle(stop_rows, listed.isin(served), _marks(bad, trip[served.isin(listed[stop_rows.bad])]))
    rows = _sound(rows, bad)
    zeroed = _blank_zeros(rows, stops)
    _one_time_for_both(rows)
    wrapped = _pass_midnight(rows)
    trip = rows["trip"].to_numpy()
    if faults := _faults(table, rows, stops, wrapped, zeroed):
        details = "; ".join(
            f"{counted(len(np.unique(trip[at])), 'trip')} with {fault}: {examples(bad.trip_ids[trip[at]])}"
            f" (see {table.position(int(rows['row'].to_numpy()[at][0]))})"
            for fault, at in faults.items()
        )
        unknown = table.take(rows["row"].to_numpy()[rows["stop"] < 0]).coded("stop_id").values
        hint = why_unmatched(unknown, stops.index, table.name, stop_rows.name)
        bad.add(table, details, _marks(bad, trip[np.any(list(faults.values()), axis=0)]), hint)
    bad.report()
    for kind, at, told in (
        ("past_midnight", wrapped, "The clock starts again within {}, which was read as passing midnight"),
        ("zero_times", zeroed, "00:00:00 cannot be midnight in {}, and was read as a blank time"),
    ):
        ids = bad.trip_ids[_marks(bad, trip[at]) & ~bad.marks]
        feed.note(kind, f"{told.format(counted(len(ids), 'trip'))}: {examples(ids)}.", len(ids))
    rows = _sound(rows, bad)
    if blank := int(rows["arrival_time"].isna().sum()):
        _interpolate(rows, stops, _shape_steps(feed, table, rows))
        message = f"{blank:,} of {len(rows):,} stop times were blank, and were interpolated by distance."
        feed.note("times_interpolated", message, blank, warning=False)
    feed.adopt(_odd_durations(rows, stops, bad.trip_ids))
    return rows.drop(columns="row").astype(np.int64)


def _marks(bad: BadTrips, trips: Int64s) -> Flags:
    return np.bincount(trips, minlength=len(bad.marks)) > 0


def _sound(rows: pd.DataFrame, bad: BadTrips) -> pd.DataFrame:
    return rows[~bad.marks[rows["trip"]]].reset_index(drop=True) if bad.marks.any() else rows


def _in_order(table: Table, trip: Int64s, stops: pd.DataFrame) -> pd.DataFrame:
    arrival = table.times("arrival_time", missing=True)
    departure = arrival.copy() if table.alike(*_TIMES) else table.times("departure_time", missing=True)
    codes, stop_ids = table.coded("stop_id")
    sequence = table.integers("stop_sequence", low=0)
    rows = pd.DataFrame(
        {
            "trip": trip,
            "stop": stops.index.get_indexer(pd.Index(stop_ids, dtype=object))[codes],
            "stop_sequence": sequence,
            "arrival_time": arrival,
            "departure_time": departure,
            "row": np.arange(len(table)),
        },
        copy=False,
    )
    _one_time_for_both(rows)
    first = group_ends(trip)[0]
    if np.bincount(trip[first]).max(initial=0) > 1 or ((sequence[1:] < sequence[:-1]) & ~first[1:]).any():
        rows = rows.take(np.lexsort((sequence, trip)))
    if _repeats_sequence(rows).any():
        rows = rows.drop_duplicates(rows.columns.drop("row"))
    return rows.reset_index(drop=True)


def _one_time_for_both(rows: pd.DataFrame) -> None:
    for own, other in (_TIMES, _TIMES[::-1]):
        if (blank := np.isnan(rows[own].to_numpy())).any():
            rows[own] = np.where(blank, rows[other], rows[own])


def _blank_zeros(rows: pd.DataFrame, stops: pd.DataFrame) -> Flags:
    """Blank each 00:00:00 that does not fit between its trip's other times as midnight. Marks those rows."""
    if not any((rows[column].to_numpy() == 0).any() for column in _TIMES):
        return np.zeros(len(rows), dtype=np.bool_)
    times = rows[_TIMES].to_numpy(copy=True).ravel(order="C")
    at, trip, stop = np.flatnonzero(times == 0), rows["trip"].to_numpy(), rows["stop"].to_numpy()
    if not (times > 0).any():
        return np.zeros(len(rows), dtype=np.bool_)
    lat, lon = (np.append(stops[column].to_numpy(), np.nan)[stop] for column in ("stop_lat", "stop_lon"))
    sides = []
    for near, right_side in zip(nearest_known(times > 0), (np.less, np.greater), strict=True):
        there, here = near[at] // 2, at // 2
        time = np.where(right_side(near[at], at) & (trip[there] == trip[here]), times[near[at]], np.nan)
        sides.append((time, metres_between(lat[here], lon[here], lat[there], lon[there])))
    (before, from_m), (after, to_m) = sides
    false = (before > DAY_S) | (before <= DAY_S // 2) | (before <= after)
    for wait, metres in ((DAY_S - before, from_m), (after, to_m)):
        false |= (wait > _LONG_WAIT_S) & crawls(wait, metres)
    times[at[false]] = np.nan
    rows[_TIMES] = times.reshape(-1, 2)
    return np.bincount(at[false] // 2, minlength=len(rows)) > 0


def _repeats_sequence(rows: pd.DataFrame) -> Flags:
    return np.asarray(~group_ends(rows["trip"].to_numpy())[0] & ~group_ends(rows["stop_sequence"].to_numpy())[0])


def _timeline(rows: pd.DataFrame) -> tuple[Int64s | slice, Floats, Floats, Floats]:
    """The rows that have times; when each left the one before (NaN if it opens a trip); its arrival and departure."""
    blank = np.isnan(rows["arrival_time"].to_numpy())
    timed = np.flatnonzero(~blank) if blank.any() else slice(None)
    trip, arrival, departure = (rows[column].to_numpy()[timed] for column in ("trip", *_TIMES))
    left = np.roll(departure, 1)
    left[group_ends(trip)[0]] = np.nan
    return timed, left, arrival, departure


def _set_times(rows: pd.DataFrame, at: Int64s | slice, times: Floats) -> None:
    both = rows[_TIMES].to_numpy(copy=True)
    both[at] = times
    rows[_TIMES] = both


def _pass_midnight(rows: pd.DataFrame) -> Flags:
    """Add a day to a trip's times from where its clock starts again. Marks the rows that moved."""
    timed, left, arrival, departure = _timeline(rows)
    moved = np.zeros(len(rows), dtype=np.bool_)
    if (arrival < left).any() or (departure < arrival).any():
        wraps = past_midnight(left, arrival), past_midnight(arrival, departure)
        passed = np.column_stack(wraps).cumsum().reshape(-1, 2)
        before_trip = passed[nearest_known(np.isnan(left))[0], 0]
        # A second restart is no midnight. It stays as it is, and shows as time running backwards.
        later = passed > before_trip[:, None]
        _set_times(rows, timed, np.column_stack([arrival, departure]) + DAY_S * later)
        moved[timed] = later.any(axis=1)
    return moved


def _faults(table: Table, rows: pd.DataFrame, stops: pd.DataFrame, wrapped: Flags, zeroed: Flags) -> dict[str, Flags]:
    """The rows at which each kind of fault shows, for the kinds that occur."""
    first, last = group_ends(rows["trip"].to_numpy())
    timed, left, arrival, departure = _timeline(rows)
    backwards = np.zeros(len(rows), dtype=np.bool_)
    backwards[timed] = (arrival < left) | (departure < arrival)
    if wrapped.any():  # a clock that starts again and then passes the trip's start had one wrong time in it
        departures = rows["departure_time"].to_numpy()
        backwards |= wrapped & (departures - departures[nearest_known(first)[0]] >= DAY_S)
    untimed = (first | last) & rows["arrival_time"].isna().to_numpy()
    stop, repeated = rows["stop"].to_numpy(), _repeats_sequence(rows)
    unknown, unplaced = stop < 0, np.append(stops["stop_lat"].isna(), False)[stop]
    named = [examples(table.take(rows["row"].to_numpy()[at]).text("stop_id")) for at in (unknown, unplaced)]
    faults = {
        f"a stop that is not in stops.txt ({named[0]})": unknown,
        f"a stop whose place in stops.txt is {NO_PLACE} ({named[1]})": unplaced,
        "no time at the first or last stop": untimed & ~zeroed,
        "00:00:00 for a blank time at the first or last stop": untimed & zeroed,
        "a repeated stop_sequence": repeated,
        "time running backwards": backwards & ~repeated,
        "one stop time, given twice": first & last,
    }
    return {fault: at for fault, at in faults.items() if at.any()}


def _odd_durations(rows: pd.DataFrame, stops: pd.DataFrame, trip_ids: Texts) -> list[Finding]:
    if rows.empty:
        return []
    stop, (first, last) = rows["stop"].to_numpy(), map(np.flatnonzero, group_ends(rows["trip"].to_numpy()))
    places = flat_map(stops)[stop]
    steps = np.abs(np.diff(places, prepend=places[:1]))
    steps[first] = 0
    seconds = rows["arrival_time"].to_numpy()[last] - rows["departure_time"].to_numpy()[first]
    metres = np.add.reduceat(steps, first, dtype=np.float64)
    return odd_durations(
        lambda marks: trip_ids[rows["trip"].to_numpy()[first[marks]]], seconds, metres, "trip", whole_way=True
    )


def _interpolate(rows: pd.DataFrame, stops: pd.DataFrame, shape_steps: Floats) -> None:
    """Fill blank times by distance: along the shape, else from stop to stop, else evenly if nothing moves."""
    blank = rows["arrival_time"].isna().to_numpy()
    at = np.flatnonzero(blank)
    before, after = (nearest[at] for nearest in nearest_known(~blank))  # in the same trip, as its ends have times
    lat, lon = (stops[column].to_numpy()[rows["stop"]] for column in ("stop_lat", "stop_lon"))
    share = (at - before) / (after - before)
    for steps in (metres_between(lat, lon, np.roll(lat, 1), np.roll(lon, 1)), shape_steps):
        sound = np.isfinite(steps) & (steps >= 0)
        flaws, along = np.cumsum(~sound), np.cumsum(np.where(sound, steps, 0))
        span = along[after] - along[before]
        np.divide(along[at] - along[before], span, out=share, where=(span > 0) & (flaws[after] == flaws[before]))
    leave, arrive = rows["departure_time"].to_numpy()[before], rows["arrival_time"].to_numpy()[after]
    _set_times(rows, at, np.round(leave + share * (arrive - leave))[:, None])


def _shape_steps(feed: Feed, table: Table, rows: pd.DataFrame) -> Floats:
    """The distance along the shape from each row's predecessor; NaN where the feed does not say."""
    try:
        along = table.strict().numbers("shape_dist_traveled", missing=True, low=0, high=1e9)[rows["row"]]
    except InputError:
        feed.note("shape_distances_unused", "shape_dist_traveled is not all numbers, so straight lines were used.", 1)
        along = np.full(len(rows), np.nan)
    return np.diff(along, prepend=np.nan)
