"""One feed's trips on all dates, and its runs on one."""

import datetime
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import group_ends, spread
from rapidpod.compute.device import with_columns
from rapidpod.compute.jit import Flags, Int64s
from rapidpod.ingest import limits
from rapidpod.ingest.gtfs.bad_trips import BadTrips
from rapidpod.ingest.gtfs.calendar import Calendar, note_idle_lookalikes, read_calendar
from rapidpod.ingest.gtfs.choice import UNKNOWN_TYPE
from rapidpod.ingest.gtfs.feed import Feed, without_repeats
from rapidpod.ingest.gtfs.flex import timed_part
from rapidpod.ingest.gtfs.frequencies import note_odd_periods, read_frequencies
from rapidpod.ingest.gtfs.stop_times import read_stop_times
from rapidpod.ingest.stops import read_stops
from rapidpod.ingest.tables.rows import Texts
from rapidpod.ingest.tables.table import Table
from rapidpod.support.clock import clocks
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples

_STOP_TIME_COLUMNS = ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence")
_TRIP_DETAILS = ("route_id", "service_id", "direction_id")


@dataclass(frozen=True)
class Timetable:
    """A feed, read as far as is needed to choose lines and a date."""

    feed: Feed
    calendar: Calendar
    stops: pd.DataFrame  # as from `read_stops`
    # feed_trip_id, line, route_id, route_type, direction, service, block, block_id, shape_id,
    # flexible, stop_count, runs
    trips: pd.DataFrame
    trip_rows: Table  # the row of trips.txt for each of `trips`
    all_trip_ids: Texts  # with those that match no route or service
    frequencies: pd.DataFrame  # trip, start, headway, runs
    stop_times: Table
    stop_time_trip: Int64s  # a row of `trips`, or -1

    def runs_by_day(self, chosen: Flags) -> "pd.Series[int]":
        """The number of runs that the chosen trips give on each day."""
        runs = self.trips["runs"].to_numpy() * (chosen & (self.trips["stop_count"].to_numpy() > 1))
        by_service = np.bincount(self.trips["service"], runs, minlength=len(self.calendar.services))
        return self.calendar.runs_by_day(by_service.astype(np.int64))

    def sound_trips(self, wanted: Flags, date: datetime.date | None, *, skip: bool) -> tuple[Flags, BadTrips]:
        """The wanted trips that run on the date, and those among them that rest on a bad row of the smaller tables."""
        bad = BadTrips(self.feed, self.trips["feed_trip_id"].to_numpy(dtype=object), skip=skip)
        for table, rows in self.calendar.rows_for(date):
            self._settle(bad, table, "service_id", wanted, rows)
        today = wanted & (date is not None and self.calendar.running_on(date)[self.trips["service"]])
        self._settle(bad, self.trip_rows, "trip_id", today)
        for name, key in (("routes", "route_id"), ("frequencies", "trip_id")):
            if name in self.feed.tables:
                self._settle(bad, self.feed.tables[name], key, today)
        return today & ~bad.marks, bad

    def _settle(self, bad: BadTrips, table: Table, key: str, chosen: Flags, rows: Flags | bool = True) -> None:
        """Judge a table whose ``rows`` are used by the chosen trips with the same ``key``."""
        if table.bad.any():
            theirs, ours = pd.Index(table.text(key)), pd.Index(self.trip_rows.text(key))
            used = rows & theirs.isin(ours[chosen])
            bad.settle(table, used, chosen & ours.isin(theirs[used & table.bad]))

    def runs(self, chosen: Flags, bad: BadTrips) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The runs of the chosen trips (``trip, start_time, suffix``), and their visits with ``stop`` as a number."""
        trip_ids, flexible = bad.trip_ids, self.trips["flexible"].to_numpy()
        timed = self.trips["stop_count"].to_numpy() > 1
        rows = np.append(chosen & timed, False)[self.stop_time_trip]
        pattern = read_stop_times(self.stop_times, rows, self.stop_time_trip[rows], self.stops, bad)
        length = np.bincount(pattern["trip"], minlength=len(trip_ids))
        for kind, marks, told in (
            ("trips_without_stops", ~timed & ~flexible, "Left out {} with fewer than two stop times"),
            ("on_demand_trips", ~timed & flexible, "Left out {} served on demand (GTFS-Flex)"),
            (
                "on_demand_stops",
                timed & flexible,
                "Kept only the timed stops of {} served partly on demand (GTFS-Flex)",
            ),
        ):
            ids = trip_ids[chosen & marks]
            message = f"{told.format(counted(len(ids), 'trip'))}: {examples(ids)}."
            self.feed.note(kind, message, len(ids), warning=kind == "trips_without_stops")
        total = int(length @ self.trips["runs"].to_numpy())
        cure = "Check the headways in frequencies.txt, or plan fewer lines."
        limits.check_limit(total, limits.MAX_VISITS, f"The runs of {self.feed.path} have {{}} stop times", cure)
        return self._expand(pattern, length, trip_ids)

    def _expand(self, pattern: pd.DataFrame, length: Int64s, trip_ids: Texts) -> tuple[pd.DataFrame, pd.DataFrame]:
        first_row, opening = np.zeros_like(length), np.flatnonzero(group_ends(pattern["trip"].to_numpy())[0])
        first_row[pattern["trip"].to_numpy()[opening]] = opening
        departure = pattern["departure_time"].to_numpy()
        plain = np.flatnonzero((length > 0) & ~np.isin(np.arange(len(length)), self.frequencies["trip"]))
        periods = self.frequencies[length[self.frequencies["trip"]] > 0]
        note_odd_periods(self.feed, periods, trip_ids)
        period, rank = spread(periods["runs"].to_numpy())
        repeated = periods["start"].to_numpy()[period] + rank * periods["headway"].to_numpy()[period]
        runs = pd.DataFrame(
            {
                "trip": np.concatenate([plain, periods["trip"].to_numpy()[period]]),
                "start_time": np.concatenate([departure[first_row[plain]], repeated]),
                "suffix": np.concatenate([np.full(len(plain), "", dtype=object), "@" + clocks(repeated)]),
            }
        ).sort_values(["trip", "start_time"], ignore_index=True)
        message = f"{counted(len(repeated), 'run')} came from the headways in frequencies.txt."
        self.feed.note("frequencies", message, len(repeated), warning=False)
        trip = runs["trip"].to_numpy()
        counts, visits = length[trip], pattern.drop(columns="trip")
        run, moves = np.repeat(np.arange(len(trip)), counts), first_row[trip] - (np.cumsum(counts) - counts)
        if moves.any() or len(run) != len(visits):
            visits = visits.take(np.arange(len(run)) + moves[run]).reset_index(drop=True)
        if len(repeated):
            shift = (runs["start_time"].to_numpy() - departure[first_row[trip]])[run]
            # A run that leaves at 00:00:00 cannot have arrived earlier.
            arrival = np.maximum(visits["arrival_time"] + shift, 0)
            visits = visits.assign(arrival_time=arrival, departure_time=visits["departure_time"] + shift)
        return runs, with_columns(visits, run=run)


def read_timetable(feed: Feed) -> Timetable:
    """Read a feed's tables and join them."""
    # Unpacking and parsing the stop times frees the GIL, so the small tables are read meanwhile.
    with ThreadPoolExecutor(1) as pool:
        reading = pool.submit((aside := feed.aside()).table, "stop_times", *_STOP_TIME_COLUMNS)
        table = without_repeats(feed.table("trips", "route_id", "service_id", "trip_id"), "trip_id", *_TRIP_DETAILS)
        turn = len(feed.findings)
        try:
            found: list[Finding] = []
            stops = read_stops(feed.table("stops", "stop_id", "stop_lat", "stop_lon"), found)
            feed.adopt(found)
            calendar = read_calendar(feed)
            trips = _trips(feed, table, calendar)
        finally:  # what is wrong with the two main tables is told first
            stop_times = reading.result()
    feed.findings[turn:turn] = aside.findings
    note_idle_lookalikes(feed, calendar, trips["service"].to_numpy())
    trip_ids = table.text("trip_id")
    usable = (trips.pop("route").to_numpy() >= 0) & (trips["service"].to_numpy() >= 0)
    renumber = np.append(np.where(usable, np.cumsum(usable) - 1, -1), -1)
    stop_time_trip = renumber[feed.match(stop_times, "trip_id", trip_ids, "trips.txt")]
    frequencies = read_frequencies(feed, trip_ids)
    frequencies["trip"] = renumber[frequencies["trip"]]
    frequencies = frequencies[frequencies["trip"] >= 0]
    trips = trips[usable].reset_index(drop=True)
    stop_time_trip, trips["flexible"] = timed_part(stop_times, stop_time_trip, len(trips))
    trips["stop_count"] = np.bincount(stop_time_trip + 1, minlength=len(trips) + 1)[1:]
    trips["runs"] = frequencies.groupby("trip")["runs"].sum().reindex(trips.index, fill_value=1)
    return Timetable(
        feed, calendar, stops, trips, table.take(usable), trip_ids, frequencies, stop_times, stop_time_trip
    )


def _trips(feed: Feed, table: Table, calendar: Calendar) -> pd.DataFrame:
    routes = without_repeats(feed.table("routes", "route_id", "route_type"), "route_id", "route_type")
    route_ids, names = routes.text("route_id"), routes.text("route_short_name")
    types = routes.integers("route_type", low=0)
    route = feed.match(table, "route_id", route_ids, "routes.txt")
    (way, ways), (block, blocks) = table.coded("direction_id"), table.coded("block_id")
    return pd.DataFrame(
        {
            "feed_trip_id": table.series("trip_id"),
            "route": route,
            "line": pd.Series(np.where(names == "", route_ids, names)).array[route],
            "route_id": routes.series("route_id").array[route],
            "route_type": np.where(routes.bad, UNKNOWN_TYPE, types)[route],
            # Only a choice of direction needs this column, so an odd value in it is no reason to refuse the feed.
            "direction": np.select([np.isin(ways, [digit, f"{digit}.0"]) for digit in "01"], [0, 1], -1)[way],
            "service": feed.match(table, "service_id", calendar.services, "calendar.txt or calendar_dates.txt"),
            "block": np.where(blocks == "", -1, np.arange(len(blocks)))[block],
            "block_id": table.series("block_id"),
            "shape_id": table.series("shape_id"),
        }
    )
