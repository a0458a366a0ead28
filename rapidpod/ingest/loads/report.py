"""What a snapshot says of one vehicle."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from rapidpod.ingest.service_day import read_day, read_stamp
from rapidpod.ingest.tables.spellings import clock_time


class Report(NamedTuple):
    """One vehicle at one moment, in the terms of `rows.BLANK`."""

    trip_id: str = ""
    route_id: str = ""
    direction: str = ""
    vehicle: str = ""
    start_time: float = math.nan
    start_at: float = math.nan
    day: str = ""
    time: float = math.nan
    day_by_time: bool = False
    stop_sequence: float = math.nan
    stop_id: str = ""
    arriving: bool = False
    lat: float = math.nan
    lon: float = math.nan
    load: float = math.nan
    percentage: float = math.nan
    level: float = math.nan
    capacity: float = math.nan


def when(date: str, start: str, seen: str) -> dict[str, Any]:
    """The fields of a report that come from its service date, its trip's start and its own timestamp."""
    day, now = read_day(date), read_stamp(seen)
    begun = read_stamp(start, day or now.day)
    return {
        "start_time": _clock(start) if not begun.day else begun.clock,
        "start_at": begun.moment,
        "day": day or now.day or begun.day,
        "time": now.moment if now.day else begun.moment,
        "day_by_time": not day and bool(now.day or begun.day),
    }


_clock = lru_cache(maxsize=4096)(clock_time)
