"""The bus runs of one day."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rapidpod.compute.device import Array, Device, Frame, device_of, host_array, host_frame
from rapidpod.ingest.lines import choose_trips, lines_finding
from rapidpod.support.clock import clock
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, with_findings


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Runs:
    """The bus runs of one service date. Make them with `read_gtfs`.

    Frames are cuDF on a GPU and pandas otherwise, have a default index, and must be treated as read-only. Times are
    integer seconds of the service day.

    Attributes:
        trips: One row per run, whose row number is the run's number: ``trip_id, feed_trip_id, feed, line, route_id,
            direction, start_time, frequency_based, block_id, shape_id, on_shape``. ``trip_id`` is unique: a run from
            ``frequencies.txt`` has ``@`` and its start time appended, and an id that several feeds use has the feed's
            name and ``:`` in front. ``feed_trip_id`` is the id as its feed has it. ``direction`` is 0, 1, or -1 when
            unknown. ``shape_id`` is empty unless the feed has that shape, and ``on_shape`` says whether it is sound.
            ``block_id`` is empty for runs from ``frequencies.txt``, and with several feeds names its feed too.
        visits: One row per stop of each run, in order: ``run, stop_id, feed_stop_id, stop_sequence, arrival_time,
            departure_time, km``. ``km`` is how far the run has come, along its shape if that is sound. Every run has
            at least two stops.
        stops: Every stop that has a place, served or not: ``stop_id, stop_name, stop_lat, stop_lon``.
        date: The service date.
        timezone: The timetable's time zone, when known.
        findings: What was assumed, repaired or left out.
    """

    trips: Frame
    visits: Frame
    stops: Frame
    date: datetime.date
    timezone: str | None = None
    findings: tuple[Finding, ...] = ()
    # Every trip id of the feeds, planned or not, so that a count for another day is told from one with a wrong id.
    _feed_trip_ids: frozenset[str] = frozenset()
    # The language of the names, when the feeds agree on one.
    _language: str | None = None
    # The number of runs on each date that has any, by days since 1970.
    _runs_by_day: pd.Series[int] | None = None

    def select(self, *, lines: str | Iterable[str]) -> Runs:
        """The runs of some lines, each given by its name (``route_short_name``) or its ``route_id``."""
        trips = host_frame(self.trips)
        chosen = choose_trips(lines, trips, where=f"the runs of {self.date}")
        others = (finding for finding in self.findings if finding.kind != "lines")
        return dataclasses.replace(self._keep(chosen), findings=(*others, lines_finding(trips["line"][chosen])))

    def _keep(self, chosen: Array) -> Runs:
        xp = device_of(self.trips).xp
        kept = xp.asarray(chosen)
        run = xp.asarray(self.visits["run"].values)
        rows = xp.flatnonzero(kept[run])
        visits = self.visits.take(rows).reset_index(drop=True).assign(run=(xp.cumsum(kept) - 1)[run[rows]])
        trips = self.trips.take(xp.flatnonzero(kept)).reset_index(drop=True)
        return dataclasses.replace(self, trips=trips, visits=visits)

    def _on(self, device: Device) -> Runs:
        trips, visits, stops = (device.frame(frame) for frame in (self.trips, self.visits, self.stops))
        return dataclasses.replace(self, trips=trips, visits=visits, stops=stops)

    def __repr__(self) -> str:
        lines = len(np.unique(host_array(self.trips["line"])))
        first, last = int(self.trips["start_time"].min()), int(self.visits["arrival_time"].max())
        headline = (
            f"{counted(len(self.trips), 'run')} of {counted(lines, 'line')} on {self.date:%A} {self.date}, "
            f"from {clock(first)} to {clock(last)}, with {counted(len(self.visits), 'stop time')}"
        )
        return with_findings(headline, self.findings)
