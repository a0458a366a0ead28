"""What a `Problem` is made of, and the arrays that solvers take from it. The builders of `ingest/` make one."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rapidpod.compute.arrays import positions
from rapidpod.compute.device import Frame, host_array, host_frame
from rapidpod.compute.jit import Int32s
from rapidpod.model.battery import Battery, battery_of
from rapidpod.model.rules import Rules
from rapidpod.model.schedule import Schedule
from rapidpod.model.sites import Sites, sites_of
from rapidpod.model.travel import StreetGrid
from rapidpod.support.findings import Finding


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Parts:
    """`Problem` describes the public fields."""

    routes: Frame
    stations: Frame
    runs: Frame | None = None
    visits: Frame | None = None
    stops: Frame | None = None
    date: datetime.date | None = None
    timezone: str | None = None
    findings: tuple[Finding, ...] = ()
    _language: str | None = None
    _rules: Rules
    # The default rule, or the user's matrix over `stations`, already closed under shortest paths.
    _travel: StreetGrid | Int32s
    # A table of routes has no capacity, unless a program gives it one.
    _has_capacity: bool = False

    @cached_property
    def _schedule(self) -> Schedule:
        ids, ends = host_frame(self.stations)["stop_id"], host_frame(self.routes[["start_stop", "end_stop"]])
        travel = self._travel
        if isinstance(travel, StreetGrid):
            travel = travel.seconds(host_array(self.stations["stop_lat"]), host_array(self.stations["stop_lon"]))
        return Schedule(
            origin=positions(ids, ends["start_stop"]).astype(np.int32),
            due=(host_array(self.routes["start_time"]) - self._rules.buffer_s).astype(np.int32),
            destination=positions(ids, ends["end_stop"]).astype(np.int32),
            ready=(host_array(self.routes["end_time"]) + self._rules.layover_s).astype(np.int32),
            travel=travel,
        )

    @cached_property
    def _sites(self) -> Sites:
        return sites_of(self.stations, self._rules.spaces, self._schedule)

    @cached_property
    def _battery(self) -> Battery | None:
        return battery_of(self._rules, self.routes, self.stations)
