"""Which trips to plan, and on which date."""

import datetime
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Flags
from rapidpod.ingest.lines import choose_trips, lines_finding
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.options import listed, whole_option
from rapidpod.support.wording import counted, quoted

BUS_TYPES = (3, 11, *range(200, 210), *range(700, 717), 800)
_EPOCH = datetime.date(1970, 1, 1)
UNKNOWN_TYPE = -1  # of a route whose row is bad
_THIN_OF_WEEKDAY, _THIN_OF_BUSIEST = 0.5, 0.1
_TYPES_OPTION = "--route-types (route_types=)"


def parse_date(date: object) -> datetime.date | None:
    """A user's date, which must be one that cannot be misread."""
    if date is None or type(date) is datetime.date:
        return date
    match = re.fullmatch(r"(\d{4})([-/]?)(\d\d?)\2(\d\d?)([ T]\d\d:.*)?", str(date).strip())
    try:
        if match and (match[2] or len(match[3] + match[4]) == 4):
            return datetime.date(int(match[1]), int(match[3]), int(match[4]))
    except ValueError:
        pass
    raise InputError(f"{quoted(date)} is not a date. Write it as YYYY-MM-DD, such as 2025-01-31.")


def wanted_types(route_types: int | Iterable[int] | None) -> Iterable[int]:
    """A user's route types; by default, those of buses."""
    if route_types is None:
        return BUS_TYPES
    return [whole_option(kind, f"Each of {_TYPES_OPTION}", 0, 9999) for kind in listed(route_types)]


def of_types(trips: pd.DataFrame, route_types: int | Iterable[int] | None) -> Flags:
    """Mark the trips of the given route types. An unknown type may be any."""
    chosen = trips["route_type"].isin([*wanted_types(route_types), UNKNOWN_TYPE]).to_numpy()
    if not chosen.any():
        kind = "a bus trip" if route_types is None else "of the chosen route types"
        raise InputError(f"No trip is {kind}: the route types are {_types(trips)}. Name some with {_TYPES_OPTION}.")
    return chosen


def other_types_finding(trips: pd.DataFrame) -> Finding:
    """The note on the day's trips that were left out for their route type."""
    message = f"Left out {counted(len(trips), 'trip')} of route type {_types(trips)}; see {_TYPES_OPTION}."
    return Finding("other_route_types", message, len(trips))


def _types(trips: pd.DataFrame) -> str:
    return ", ".join(map(str, sorted(set(trips["route_type"])))) or "none"


def of_lines(
    trips: pd.DataFrame, lines: str | Iterable[str] | None, direction: int | None, findings: list[Finding]
) -> Flags:
    """Mark the trips of the given lines and direction."""
    chosen = np.ones(len(trips), dtype=np.bool_)
    if lines is not None:
        chosen = choose_trips(lines, trips, where="the timetable")
        findings.append(lines_finding(trips["line"][chosen]))
    if direction is not None:
        direction = whole_option(direction, "The direction", 0, 1)
        unknown = int((trips["direction"][chosen] < 0).sum())
        chosen &= trips["direction"].to_numpy() == direction
        if not chosen.any():
            raise InputError(f"No chosen trip has direction_id {direction} in trips.txt. Leave the direction out.")
        others = f" That leaves out {counted(unknown, 'trip')} with no direction_id." if unknown else ""
        findings.append(Finding("direction", f"Only direction {direction} is planned.{others}", warning=bool(unknown)))
    return chosen


def busiest_date(runs_by_date: "pd.Series[int]") -> datetime.date | None:
    """The earliest of the dates with the most runs. The series' index counts days from 1970."""
    return (
        None
        if runs_by_date.empty
        else _EPOCH + datetime.timedelta(int(runs_by_date.index.to_numpy()[runs_by_date.argmax()]))
    )


def date_findings(runs_by_date: "pd.Series[int]", date: datetime.date | None, *, given: bool) -> list[Finding]:
    """What to say of the date, which must have runs."""
    if date is None or runs_by_date.empty:
        raise InputError(
            "The chosen trips run on no date, are served on demand, or have no stop times. Check calendar.txt, "
            "calendar_dates.txt and stop_times.txt, and the choice of lines and route types."
        )
    days, busiest = runs_by_date.index.to_numpy().astype("datetime64[D]"), busiest_date(runs_by_date)
    if not given and len(days) == 1:
        return [Finding("date", f"The date is {date:%A} {date}, the only one with service.")]
    if not given:
        message = f"The date is {date:%A} {date}, the busiest from {days[0]} to {days[-1]}"
        return [Finding("date", f"{message}; choose another with --date (date=).")]
    if np.datetime64(date) not in days:
        nearest = days[np.abs(days - np.datetime64(date)).argmin()]
        covered = f"{len(days):,} dates from {days[0]} to {days[-1]}; the nearest is {nearest}, the busiest {busiest}"
        raise InputError(
            f"There is no service to plan on {date:%A} {date}. "
            f"The timetable covers {covered if len(days) > 1 else f'only {busiest}'}."
        )
    return [Finding("date", f"The date is {date:%A} {date}."), *_thin_day(runs_by_date, date)]


def _thin_day(runs_by_date: "pd.Series[int]", date: datetime.date) -> list[Finding]:
    """A quiet Sunday is no surprise, so a date is held against its own weekday, and only loosely against all."""
    day = (date - _EPOCH).days
    runs, alike = int(runs_by_date[day]), runs_by_date[(runs_by_date.index.to_numpy() - day) % 7 == 0]
    for others, share, what in ((runs_by_date, _THIN_OF_BUSIEST, "date"), (alike, _THIN_OF_WEEKDAY, f"{date:%A}")):
        if runs < share * others.max():
            message = (
                f"{date} has only {counted(runs, 'run')}, where the busiest {what}, {busiest_date(others)}, has "
                f"{others.max():,}. Check that it is no holiday, and that the calendars still cover it."
            )
            return [Finding("thin_day", message, runs, warning=True)]
    return []
