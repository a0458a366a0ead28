"""`read_gtfs`: choose trips and a date, and gather the runs of all feeds."""

import datetime
import logging
from collections.abc import Iterable

import numpy as np
import pandas as pd

from rapidpod.compute.device import choose_device
from rapidpod.ingest.gtfs import choice, merge
from rapidpod.ingest.gtfs.day import Network, by_feed
from rapidpod.ingest.gtfs.feed import Feed
from rapidpod.ingest.gtfs.shapes import with_distances
from rapidpod.ingest.gtfs.timetable import Timetable, read_timetable
from rapidpod.ingest.runs import Runs
from rapidpod.ingest.stops import STOP_COLUMNS
from rapidpod.ingest.tables.decoding import check_encoding
from rapidpod.ingest.tables.sources import as_path
from rapidpod.support.errors import InputError
from rapidpod.support.files import PathArg
from rapidpod.support.findings import Finding
from rapidpod.support.language import common_language
from rapidpod.support.options import listed

_log = logging.getLogger(__name__)
_TRIP_COLUMNS = [
    *("trip_id", "feed_trip_id", "feed", "line", "route_id", "direction"),
    *("start_time", "frequency_based", "block_id", "shape_id"),
]


def read_gtfs(
    source: PathArg | Iterable[PathArg],
    *,
    date: datetime.date | str | None = None,
    lines: str | Iterable[str] | None = None,
    direction: int | None = None,
    route_types: int | Iterable[int] | None = None,
    skip_bad_trips: bool = False,
    encoding: str | None = None,
    device: str = "auto",
) -> Runs:
    """Read the bus runs of one date from a GTFS feed, or from several as one network.

    Headways in ``frequencies.txt`` are expanded, blank times are interpolated by distance, and a clock that starts
    again within a trip is read as passing midnight. The result's ``findings`` list every such repair, and all that
    was left out.

    Args:
        source: A zip file or folder, or a list of them.
        date: The service date, such as ``"2025-01-31"``. By default the earliest of those with the most runs,
            not counting the runs of a service that overlaps another.
        lines: The lines to plan, each by ``route_short_name`` or ``route_id``. By default all.
        direction: 0 or 1, to plan only trips with that ``direction_id``.
        route_types: The GTFS route types to plan. By default buses, coaches and trolleybuses.
        skip_bad_trips: Leave out trips that rest on a row that cannot be used, instead of raising an error.
        encoding: The code page of tables that are not Unicode. By default Windows-1252, with a warning.
        device: Where the frames will live: ``"auto"``, ``"cpu"`` or ``"gpu"``.

    Raises:
        InputError: The feed cannot be used, or has no run on the date.
    """
    target, date, findings = choose_device(device), choice.parse_date(date), list[Finding]()
    timetables = _read_timetables(source, check_encoding(encoding))
    trips = merge.all_trips(timetables, findings)
    typed, wanted = choice.of_types(trips, route_types), choice.of_lines(trips, lines, direction, findings)
    if not (typed & wanted).any():
        choice.of_types(trips[wanted], route_types)  # raises, and names the route types of the wanted lines
    own_days = [each.runs_by_day(own) for each, own in by_feed(timetables, typed & wanted)]
    runs_by_day = pd.concat(own_days).groupby(level=0).sum()
    stops = merge.all_stops(timetables, findings)
    known = stops[list(STOP_COLUMNS)].dropna().drop_duplicates("stop_id", ignore_index=True)
    network = Network(timetables, trips, stops, known.set_index("stop_id"), typed & wanted, skip_bad_trips)
    day = network.on(date, runs_by_day) if date is not None else network.on_busiest_date(runs_by_day)
    date = day.date
    today = np.concatenate([each.calendar.running_on(date)[each.trips["service"]] for each in timetables])
    if (other_types := today & wanted & ~typed).any():
        findings.append(choice.other_types_finding(trips[other_types]))
    for each, days in zip(timetables, own_days, strict=True):
        idle = len(days) > 0 and np.datetime64(date).astype(np.int64) not in days.index
        each.feed.note("feed_without_service", f"It has no run on {date}, but has on other dates.", int(idle))
    findings += (finding for each in timetables for finding in each.feed.findings)
    found = Runs(
        trips=day.runs[_TRIP_COLUMNS],
        visits=day.visits.drop(columns="stop"),
        stops=known,
        date=date,
        timezone=merge.common_timezone(timetables, date),
        findings=(day.findings[0], *findings, *day.findings[1:]),
        _feed_trip_ids=frozenset(np.concatenate([each.all_trip_ids for each in timetables])),
        _language=common_language(each.feed.language() for each in timetables),
        _runs_by_day=runs_by_day,
    )
    return with_distances(found, day.visits["stop"].to_numpy(), [each.feed for each in timetables])._on(target)


def _read_timetables(source: PathArg | Iterable[PathArg], encoding: str | None) -> list[Timetable]:
    paths = [as_path(path) for path in listed(source)]
    if not paths:
        raise InputError("The list of feeds is empty. Give at least one GTFS zip or folder.")
    timetables = []
    for path, name in zip(paths, merge.feed_names(paths), strict=True):
        _log.info("Reading %s", path)
        timetables.append(read_timetable(Feed(path, name, encoding, alone=len(paths) == 1)))
    return timetables
