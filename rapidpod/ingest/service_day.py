"""The one place where a timestamp becomes a service day of the timetable, and a time on that day's clock.

Loads are read before the timetable is known, so a timestamp is first kept as a *moment*: its seconds since 1970. One
that was written with no zone is local time, wherever that proves to be, and is marked by a minus sign.
"""

import math
import re
import zoneinfo
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Floats
from rapidpod.ingest.tables import spellings
from rapidpod.model.rules import DAY_S

_NOON_S = DAY_S // 2
_FIRST_S, _LAST_S = 5e8, 5e9  # 1985 to 2128
_ORDERS = (spellings.day_first, spellings.month_first)
_DATE_AND_TIME = re.compile(r"(.{6,20}?),?[ T]+(\d{1,2}:\d\d.*)")
_POSIX = re.compile(r"(\d{9,19}(?:\.\d*)?)|/Date\((\d{13})(?:[-+]\d{4})?\)/")  # the second is .NET's JSON
_ZONE = re.compile(r" ?(?:Z|UTC|GMT|(?:UTC|GMT)?([-+])(\d\d?):?(\d\d)?)(?:\[.*\])?$", re.IGNORECASE)


class Stamp(NamedTuple):
    """A timestamp, with its date and clock as written. A clock in UTC is NaN, as it is seldom the timetable's."""

    moment: float = math.nan
    day: str = ""
    clock: float = math.nan


@lru_cache(maxsize=4096)
def read_stamp(text: str, day: str = "", orders: tuple[spellings.Spelling, ...] = _ORDERS) -> Stamp:
    """A date and time, or POSIX time in any unit; blank if it is neither. A time with only a zone is on ``day``."""
    if re.fullmatch(r"[12]\d{3}[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d", text):
        text = f"{text[:8]}T{text[8:]}"
    elif posix := _POSIX.fullmatch(text):
        seconds = _in_seconds(float(posix[1] or posix[2]))
        return _written(datetime.fromtimestamp(seconds, UTC)) if seconds else Stamp()
    elif re.fullmatch(r"[34567]\d{4}\.\d{3,}", text):  # a spreadsheet's days
        return _written(datetime(1899, 12, 30) + timedelta(seconds=round(float(text) * DAY_S)))
    if len(text) > len("2025-01-31"):
        with suppress(ValueError):
            return _written(datetime.fromisoformat(text))
    if parts := _DATE_AND_TIME.fullmatch(text):
        day, text = parts[1], parts[2]
    zone = _ZONE.search(text)
    clock = spellings.clock_time(text[: zone.start()] if zone else text)
    days = {days for way in orders if not math.isnan(days := way(day))}
    if not (parts or zone) or math.isnan(clock) or not days or not _FIRST_S < min(days) * DAY_S < _LAST_S:
        return Stamp()
    if len(days) > 1:  # 03/04/2025 is either of two days, but a local clock reads the same on both
        return Stamp() if zone else Stamp(clock=clock)
    wall = min(days) * DAY_S + clock
    offset = int(f"{zone[1]}1") * (3600 * int(zone[2]) + 60 * int(zone[3] or 0)) if zone and zone[1] else 0
    written = str(np.datetime64(int(min(days)), "D"))
    return Stamp(wall - offset, written, clock if offset else math.nan) if zone else Stamp(-wall, written, clock)


def looks_dated(text: str) -> bool:
    """Whether a text seems meant as a date and time, readable or not."""
    return bool(_DATE_AND_TIME.fullmatch(text)) and math.isnan(spellings.clock_time(text))


def read_stamps(texts: Sequence[str]) -> list[Stamp]:
    """A column, in which 03/04/2025 has the day or the month first if another date tells."""
    readings = _readings(texts)
    return readings[0] if len(readings) == 1 else [read_stamp(text) for text in texts]


def on_first_clock(texts: Sequence[str]) -> Floats:
    """With no timetable to give a zone: seconds from the midnight before the earliest timestamp, on its own clock.

    NaN for what is no timestamp, or differs from the first text in whether it has a zone.
    """
    # 03/04 and 04/04 are a night apart if the day comes first, and a month apart if not.
    stamps = min(_readings(texts), key=lambda stamps: np.ptp(np.nan_to_num([stamp.moment for stamp in stamps])))
    moments = np.array([stamp.moment for stamp in stamps])
    seconds = np.where(moments * moments[0] > 0, np.abs(moments), np.nan)
    first = int(np.nan_to_num(seconds, nan=np.inf).argmin())
    start, clock = np.floor(seconds[first]), stamps[first].clock
    return np.asarray(np.rint(seconds - start + (start % DAY_S if math.isnan(clock) else clock)))


def _readings(texts: Sequence[str]) -> list[list[Stamp]]:
    """The column in the order of day and month that reads most of it, or in both if that leaves a doubt."""
    stamps = [read_stamp(text) for text in texts]
    if not any(
        read_stamp(text, "", _ORDERS[:1]).day for text, stamp in zip(texts, stamps, strict=True) if not stamp.day
    ):
        return [stamps]
    readings = [[read_stamp(text, "", (order,)) for text in texts] for order in _ORDERS]
    read = [sum(bool(stamp.day) for stamp in reading) for reading in readings]
    return [reading for reading, count in zip(readings, read, strict=True) if count == max(read)]


def _in_seconds(number: float) -> float:
    return next((number / unit for unit in (1, 1e3, 1e6, 1e9) if _FIRST_S < number / unit < _LAST_S), 0)


def _written(time: datetime) -> Stamp:
    seconds = (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    if not _FIRST_S < seconds < _LAST_S:
        return Stamp()
    clock = math.nan if time.utcoffset() == timedelta(0) else 3600 * time.hour + 60 * time.minute + time.second
    return Stamp(seconds if time.tzinfo else -seconds, str(time.date()), clock)


@lru_cache(maxsize=64)
def read_day(text: str) -> str:
    """The date with which an ISO text begins, as YYYY-MM-DD, or nothing."""
    try:
        return str(date.fromisoformat(text[:10]))
    except ValueError:
        return ""


class ServiceDays:
    """The days of one time zone. They are numbered from 1970, and each counts from its noon less 12 hours, as in GTFS.

    Where the zone is not ``known``, UTC stands in for it.
    """

    def __init__(self, timezone: str | None) -> None:
        try:
            self._zone, self.known = zoneinfo.ZoneInfo(timezone or ""), True
        except (KeyError, ValueError, OSError):
            self._zone, self.known = zoneinfo.ZoneInfo("UTC"), False

    def start(self, day: date) -> float:
        """The moment from which a day's clock counts."""
        return float(self._origin(np.array([day], dtype="datetime64[D]").astype(np.float64))[0])

    def day(self, moments: Floats, scheduled: Floats) -> Floats:
        """The day on which the ``scheduled`` time is nearest to each moment."""
        return self._day_of(self._instants(moments) - scheduled + _NOON_S)

    def clocks(self, moments: Floats, days: Floats) -> tuple[Floats, Floats]:
        """Each moment on the clock of its day, and on that of the other day which it may be of: 00:10 is 24:10.

        Its day is the one given, if that can be, and else the one in which it falls.
        """
        instants = self._instants(moments)
        own = self._day_of(instants)
        same_day, day_before = instants - self._origin(own), instants - self._origin(own - 1)
        return np.where(days == own - 1, day_before, same_day), np.where(days == own - 1, same_day, day_before)

    def _day_of(self, instants: Floats) -> Floats:
        day = instants // DAY_S
        return np.asarray(day - (instants < self._origin(day)) + (instants >= self._origin(day + 1)))

    def _origin(self, days: Floats) -> Floats:
        return self._instants(-(days * DAY_S + _NOON_S)) - _NOON_S

    def _instants(self, moments: Floats) -> Floats:
        """POSIX seconds. A local time that the clocks skip or repeat is read as a timetable would read it."""
        instants, local = moments.copy(), moments < 0
        codes, walls = pd.factorize(-moments[local])
        times = pd.DatetimeIndex(walls.astype("int64").astype("datetime64[s]"))
        times = times.tz_localize(self._zone, ambiguous=np.zeros(len(times), bool), nonexistent=pd.Timedelta(hours=-1))
        instants[local] = times.tz_convert(None).to_numpy().astype("datetime64[s]").astype(np.int64)[codes]
        return instants
