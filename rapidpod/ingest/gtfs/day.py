"""The runs of all feeds on one date, and the choice of that date."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import group_ends, positions
from rapidpod.compute.device import with_columns
from rapidpod.compute.jit import Flags, Int64s
from rapidpod.ingest import limits
from rapidpod.ingest.gtfs import choice, merge, overlap
from rapidpod.ingest.gtfs.bad_trips import BadTrips
from rapidpod.ingest.gtfs.timetable import Timetable
from rapidpod.ingest.suspects import repeated_departures
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.wording import quoted

_VISIT_COLUMNS = ["run", "stop_id", "feed_stop_id", "stop_sequence", "arrival_time", "departure_time", "stop"]
_DATES_TRIED = 8


@dataclass(frozen=True)
class Day:
    """The ``trips`` and ``visits`` of `Runs`, with more columns. The first finding names the date.

    A visit's ``stop`` is a row of `Network.places`.
    """

    date: datetime.date
    runs: pd.DataFrame
    visits: pd.DataFrame
    findings: list[Finding]
    clashes: Int64s  # as from `overlap.block_clashes`


@dataclass(frozen=True)
class Network:
    """The feeds together. ``trips``, ``stops`` and ``wanted`` cover all feeds in turn; ``places`` is by stop id."""

    timetables: Sequence[Timetable]
    trips: pd.DataFrame
    stops: pd.DataFrame
    places: pd.DataFrame
    wanted: Flags
    skip_bad_trips: bool

    def on(self, date: datetime.date | None, runs_by_day: "pd.Series[int]", *, given: bool = True) -> Day:
        """The runs of a date. Bad rows are judged first, as they may be why it has none."""
        sound = [
            each.sound_trips(own, date, skip=self.skip_bad_trips) for each, own in by_feed(self.timetables, self.wanted)
        ]
        findings = choice.date_findings(runs_by_day, date, given=given)
        assert date is not None
        runs, visits = self._gather(sound)
        clashes = overlap.block_clashes(runs)
        findings += repeated_departures(runs.assign(line=self._own_lines(runs)), self.places)
        return Day(
            date, runs, visits, findings + overlap.block_findings(self._example(runs, clashes), len(clashes)), clashes
        )

    def _own_lines(self, runs: pd.DataFrame) -> "pd.Series[str]":
        """Line names without a feed's in front, so that a line that two feeds both hold shows as twins."""
        lines = runs["line"]
        for each in self.timetables if len(self.timetables) > 1 else ():
            lines = lines.str.removeprefix(f"{each.feed.name}:")
        return lines

    def on_busiest_date(self, runs_by_day: "pd.Series[int]") -> Day:
        """The runs of the busiest date. Where two services turn out to overlap, the smaller does not count."""
        marks = [len(each.feed.findings) for each in self.timetables]
        day = self.on(choice.busiest_date(runs_by_day), runs_by_day, given=False)
        if not len(day.clashes):
            return day
        # In halves of a run, so that a date with no overlap wins a tie.
        merit, seen, passed = 2 * runs_by_day, set[overlap.Overlap](), []
        for _ in range(_DATES_TRIED):
            found = overlap.overlaps(day.runs, day.clashes)
            for pair in found - seen:
                merit -= (2 * pair.runs + 1) * merit.index.isin(self._days_of_both(pair))
            seen |= found
            if (date := choice.busiest_date(merit)) == day.date:
                break
            passed.append(overlap.passed_over(day.date, self._example(day.runs, day.clashes), len(day.clashes)))
            for each, mark in zip(self.timetables, marks, strict=True):
                del each.feed.findings[mark:]
            day = self.on(date, runs_by_day, given=False)
        day.findings.extend(passed[:1])
        return day

    def _example(self, runs: pd.DataFrame, clashes: Int64s) -> str:
        if not len(clashes):
            return ""
        pair = runs.take(clashes[0])
        rows = self._timetable(pair["feed"].iloc[0]).trip_rows.take(pair["trip"].to_numpy())
        trips, services = (" and ".join(map(quoted, rows.text(column))) for column in ("trip_id", "service_id"))
        return f"block {quoted(rows.text('block_id')[0])} runs {trips} at once, under services {services}"

    def _timetable(self, feed: str) -> Timetable:
        return next(each for each in self.timetables if each.feed.name == feed)

    def _days_of_both(self, pair: overlap.Overlap) -> "pd.Index[int]":
        calendar = self._timetable(pair.feed).calendar
        running = calendar.runs_by_day(np.bincount(pair.services, minlength=len(calendar.services)))
        return running.index[running == 2]

    def _gather(self, sound: list[tuple[Flags, BadTrips]]) -> tuple[pd.DataFrame, pd.DataFrame]:
        all_runs: list[pd.DataFrame] = []
        all_visits = []
        for each, (chosen, bad) in zip(self.timetables, sound, strict=True):
            runs, visits = each.runs(chosen, bad)
            own_trips, own_stops = (frame[frame["feed"] == each.feed.name] for frame in (self.trips, self.stops))
            stop = visits["stop"].to_numpy()
            ids = dict.fromkeys(("stop_id", "feed_stop_id"), pd.Series(own_stops["stop_id"].array[stop]))
            if len(self.timetables) > 1:
                ids["feed_stop_id"] = pd.Series(own_stops["feed_stop_id"].array[stop])
                visits["run"] += sum(map(len, all_runs))
            place = positions(self.places.index, own_stops["stop_id"])[stop]
            all_visits.append(with_columns(visits, stop=place, **ids)[_VISIT_COLUMNS])
            all_runs.append(own_trips.take(runs["trip"].to_numpy()).reset_index(drop=True).join(runs))
        if not any(map(len, all_runs)):
            raise InputError("Every trip of the date is a bad trip, so none is left. Stop skipping them to see why.")
        runs = pd.concat([part for part in all_runs if len(part)], ignore_index=True)
        visits = pd.concat([part for part in all_visits if len(part)], ignore_index=True)
        runs["trip_id"] = merge.made_unique(runs["trip_id"] + runs["suffix"])
        latest = visits.iloc[int(visits["departure_time"].argmax())]
        what = f"Run {quoted(runs['trip_id'].iloc[latest['run']])} ends at second {{}} of its day"
        limits.check_limit(latest["departure_time"], limits.MAX_TIME_S, what, "Correct its times.")
        first, last = map(np.flatnonzero, group_ends(visits["run"].to_numpy()))
        stop_ids = visits["stop_id"].array
        return runs.assign(
            frequency_based=runs["suffix"] != "",
            block_id=runs["block_id"].where(runs["suffix"] == "", ""),  # one trip's many runs are not one bus's
            start_stop=stop_ids[first],
            next_stop=stop_ids[first + 1],
            end_stop=stop_ids[last],
            end_time=visits["arrival_time"].to_numpy()[last],
        ), visits


def by_feed(timetables: Sequence[Timetable], marks: Flags) -> Iterable[tuple[Timetable, Flags]]:
    """Each feed with its own part of some marks on the trips of all."""
    return zip(timetables, np.split(marks, np.cumsum([len(each.trips) for each in timetables])[:-1]), strict=True)
