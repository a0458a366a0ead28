"""The problem to plan: pod routes, stations and the travel times between them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rapidpod.compute.device import Device, Frame, choose_device, device_of, host_array
from rapidpod.model.facts import service_facts
from rapidpod.model.overflow import overflow_table
from rapidpod.model.parts import Parts
from rapidpod.model.rules import DEFAULT_KWH_PER_KM, DEFAULT_SPEED_KPH, Rules
from rapidpod.support.display import Description, as_html, as_text
from rapidpod.support.errors import InputError
from rapidpod.support.options import options_among

if TYPE_CHECKING:
    from collections.abc import Iterable

    from rapidpod.ingest.loads.model import Loads
    from rapidpod.ingest.runs import Runs
    from rapidpod.support.files import PathArg
    from rapidpod.support.findings import Finding


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Problem(Parts):
    """Pod routes to serve, and the stations where pods wait. Make one with `from_runs` or `from_routes`.

    Frames are cuDF on a GPU and pandas otherwise, have a default index, and must be treated as read-only. Ids and
    names are text, empty when unknown. Times are integer seconds of the service day.

    Attributes:
        routes: One row per pod route, whose row number is the route's number: ``trip_id, line, start_stop,
            start_time, end_stop, end_time, km``, with ``end_time > start_time``. Routes cut from a timetable also
            have ``run`` (a row of `runs`), and ``first_visit, last_visit`` (rows of `visits`).
        stations: One row per station, sorted by id: ``stop_id, stop_name, stop_lat, stop_lon, park_per_min,
            spaces, depot, kw, plugs``. The numbers after the place are missing where no table gives them.
        runs: One row per bus run: ``trip_id, line, start_stop, start_time, end_stop, end_time, counted, km``, and
            ``route_id, direction, block_id`` as in `Runs` (which plans of format 1 did not keep). None for
            a table of routes, like `visits` and `stops`.
        visits: One row per stop of each run, in order: ``run, stop_id, stop_sequence, arrival_time, departure_time,
            load, pods, km``. ``km`` is how far the run has come. ``load`` is the riders aboard on leaving, with gaps
            filled and ``demand`` applied; it is missing on runs without counts. ``pods`` is the train's length under
            all the rules. If the loads name pods, ``pods_given`` has those, filled and scaled like ``load``.
        stops: Every stop that a run visits: ``stop_id, stop_name, stop_lat, stop_lon``.
        date: The service date, when known.
        timezone: The timetable's time zone, when known.
        findings: What was assumed, repaired or left out.
    """

    def __init__(self, *, layover_s: int | None = None, pod_capacity: int | None = None, **fields: Any) -> None:
        """`dataclasses.replace` may change these two rules as if they were fields. Routes are not cut again."""
        if layover_s is not None:
            fields["_rules"] = replace(fields["_rules"], layover_s=layover_s)
        if pod_capacity is not None:
            fields |= {"_rules": replace(fields["_rules"], pod_capacity=pod_capacity), "_has_capacity": True}
            if (visits := fields.get("visits")) is not None and "pods_given" not in visits.columns:
                fields["visits"] = visits.assign(
                    pods_given=visits["pods"].astype("float64").where(visits["load"].notna())
                )
        super().__init__(**fields)

    @classmethod
    def from_runs(
        cls,
        runs: Runs,
        *,
        loads: Loads | PathArg | Frame | None = None,
        pod_capacity: int = 16,
        min_pods: int = 1,
        drop_uncounted: bool = False,
        fill_uncounted: bool = False,
        demand: float = 1.0,
        couple_at: PathArg | Frame | Iterable[str] | None = None,
        max_pods: int | None = None,
        keep_coupled_s: int = 0,
        travel_times: PathArg | Frame | None = None,
        streets: PathArg | None = None,
        congestion: float | None = None,
        parking: PathArg | Frame | None = None,
        sites: PathArg | Frame | None = None,
        spaces: int | None = None,
        battery_kwh: float | None = None,
        kwh_per_km: float = DEFAULT_KWH_PER_KM,
        speed_kph: float = DEFAULT_SPEED_KPH,
        layover_s: int = 0,
        buffer_s: int = 0,
        encoding: str | None = None,
        device: str | None = None,
    ) -> Problem:
        """Cut a day's bus runs into pod routes, by Algorithm 1 of the paper.

        A stop needs enough pods for the larger of the loads arriving and leaving. A stop with no count takes the
        larger of the nearest counts before and after it on its run.

        Args:
            runs: The result of `read_gtfs`.
            loads: The result of `read_loads`, or a path or frame that it reads with no options. With none, every run
                has ``min_pods`` pods.
            pod_capacity: Riders per pod.
            min_pods: The pods that a run has at least, and that a run with no count at all keeps.
            drop_uncounted: Leave out the runs with no count at all, as the paper does.
            fill_uncounted: Give such a run the loads of the nearest counted run of its line and direction, scaled to
                its time of day. It stays false in ``runs["counted"]``, and is dropped only if it cannot be filled.
            demand: Multiplies every load.
            couple_at: ``"ends"``, a table of ``stop_id`` or a list of ids. Pods then join and leave only at a run's
                ends and at those stops, and between two of them every load counts as the largest there.
            max_pods: The longest train. `overflow` lists the riders who then do not fit.
            keep_coupled_s: A pod stays on if its run would need it again in less than this, from the arrival where it
                would leave to the departure where it would join.
            travel_times: A table of ``from_id, to_id, seconds`` (or ``minutes``), or a matrix with stop ids down and
                across. A blank time means no way. It replaces the default rule for the ordered pairs that it lists.
                A time is shortened where a way through other stations is faster.
            streets: An OpenStreetMap extract, whose streets replace the default rule for the stations on it.
                ``travel_times`` still holds for the pairs that it lists. It needs the extra ``streets``.
            congestion: How many times as long a drive on those streets takes as at the speed limit; 1.5 by default.
            parking: A table of ``stop_id, cost_per_min``. Each listed stop becomes a station; a site that is no stop
                also needs ``stop_lat, stop_lon``.
            sites: A table of special places: ``stop_id`` (with ``stop_lat, stop_lon`` for a place that is no stop), and
                any of ``cost_per_min, spaces, depot, kw, plugs``. With depots, pods begin and end their day at one.
            spaces: The most pods that may stand at once at a station that has no limit of its own and is no depot.
            battery_kwh: The usable charge of a pod, which starts the day full and may charge at sites with ``kw``.
            kwh_per_km: What a pod uses, in service and empty alike. A move covers its whole time at ``speed_kph``.
            speed_kph: The speed of the default rule, by which an empty pod drives north-south and then east-west.
            layover_s: Seconds that a pod stays parked after each route.
            buffer_s: Seconds that a pod is parked at each route's first stop before it departs.
            encoding: The code page of tables that are not Unicode. By default Windows-1252, with a warning.
            device: ``"auto"``, ``"cpu"`` or ``"gpu"``. By default, where the runs are.

        Raises:
            InputError: A table or an option cannot be used.
        """
        from rapidpod.ingest.build.from_runs import parts_from_runs
        from rapidpod.ingest.build.stations import Ground
        from rapidpod.ingest.build.trains import coupling_stops

        findings: list[Finding] = []
        rules = options_among(Rules, locals() | {"couple_at": coupling_stops(couple_at, encoding, findings)})
        ground = Ground(rules, travel_times, parking, sites, encoding, streets)
        return cls(**vars(parts_from_runs(runs, loads, ground, findings, device=device)))

    @classmethod
    def from_routes(
        cls,
        routes: PathArg | Frame,
        *,
        stops: PathArg | Frame | None = None,
        travel_times: PathArg | Frame | None = None,
        streets: PathArg | None = None,
        congestion: float | None = None,
        parking: PathArg | Frame | None = None,
        sites: PathArg | Frame | None = None,
        spaces: int | None = None,
        battery_kwh: float | None = None,
        kwh_per_km: float = DEFAULT_KWH_PER_KM,
        speed_kph: float = DEFAULT_SPEED_KPH,
        layover_s: int = 0,
        buffer_s: int = 0,
        lines: str | Iterable[str] | None = None,
        encoding: str | None = None,
        device: str = "auto",
    ) -> Problem:
        """Take pod routes as they are given. A route that takes no time is given one second.

        Args:
            routes: A table of ``start_stop, start_time, end_stop, end_time``, optionally with ``trip_id``, ``line``
                and ``km``, or one of the paper's benchmark instances. Times are ``HH:MM:SS`` or whole seconds.
            stops: A table of ``stop_id, stop_lat, stop_lon``, optionally with ``stop_name``. It is not needed if
                ``travel_times`` lists every ordered pair of stations.
            lines: The values of ``line`` to plan. By default all.
            device: ``"auto"``, ``"cpu"`` or ``"gpu"``.

        The other options, and the errors, are those of `from_runs`.
        """
        from rapidpod.ingest.build.from_routes import parts_from_routes
        from rapidpod.ingest.build.stations import Ground

        rules = options_among(Rules, locals())
        ground = Ground(rules, travel_times, parking, sites, encoding, streets)
        return cls(**vars(parts_from_routes(routes, stops, ground, lines=lines, device=device)))

    @property
    def pod_capacity(self) -> int | None:
        """Riders per pod, when demand came from a timetable."""
        return None if self.runs is None and not self._has_capacity else self._rules.pod_capacity

    @property
    def layover_s(self) -> int:
        """Seconds that a pod stays parked after each route."""
        return self._rules.layover_s

    @property
    def device(self) -> str:
        """``"cpu"`` or ``"gpu"``: where the frames live."""
        return device_of(self.routes).name

    def travel_times(self) -> Frame:
        """``from_id, to_id, seconds`` for every ordered pair of stations, to keep and give back as ``travel_times``."""
        ids, travel = pd.Index(host_array(self.stations["stop_id"])), self._schedule.travel
        origin, target = np.nonzero(travel) if len(ids) > 1 else ([0], [0])
        table = {"from_id": ids[origin], "to_id": ids[target], "seconds": travel[origin, target].astype(np.int64)}
        return device_of(self.routes).frame(pd.DataFrame(table))

    @cached_property
    def overflow(self) -> Frame:
        """One row for each stop at which ``max_pods`` leaves riders behind, in the order of `visits`.

        The columns are ``trip_id, line, stop_id, stop_name, stop_sequence, departure_time, load, places``, and
        ``riders_over``: those who do not fit on leaving the stop. One who would ride on is counted at each stop.
        """
        return device_of(self.routes).frame(overflow_table(self.runs, self.visits, self.stops, self._rules))

    def __repr__(self) -> str:
        return as_text(Description("Problem", service_facts(self), self.findings))

    def _repr_html_(self) -> str:
        return as_html(Description("Problem", service_facts(self), self.findings))


FRAMES = ("routes", "stations", "runs", "visits", "stops")


def device_for(problem: Problem, name: str | None) -> Device:
    """The device on which to work on a user's problem: the one named, or else where the problem lives."""
    if not isinstance(problem, Problem):
        raise InputError(f"This needs a Problem, not {type(problem).__name__}. Make one with Problem.from_runs.")
    return choose_device(name, default=device_of(problem.routes))
