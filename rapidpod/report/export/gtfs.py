"""A plan's service as the tables of a GTFS feed: one trip for each pod route, and one block for each pod."""

import datetime
import logging
import zoneinfo
from functools import cache

import pandas as pd

from rapidpod.compute.device import host_frame
from rapidpod.model.legs import SERVICE, counting_as
from rapidpod.plan.plan import Plan
from rapidpod.problem import Problem
from rapidpod.report.export.legs import calls, places
from rapidpod.support.clock import clocks
from rapidpod.support.errors import InputError
from rapidpod.support.version import __version__
from rapidpod.support.wording import counted, examples, quoted

_log = logging.getLogger(__name__)

SERVICE_ID = "day"
_AGENCY_ID = "pods"
_BUS = 3
_NO_DATE, _NO_ZONE, _NO_LINE = datetime.date(2000, 1, 1), "Etc/UTC", "No line"
_NO_URL = "https://example.org/"  # GTFS requires an address, and this one is reserved for stand-ins
_BREAKS = "[\t\r\n]+"  # which no GTFS value may hold


@cache
def _zones() -> set[str]:
    """Some systems list their own setting among the zones, by a name that no reader of the feed would know."""
    return zoneinfo.available_timezones() - {"localtime"}


def check_timezone(timezone: str | None) -> None:
    """Refuse a user's time zone that is unknown."""
    if timezone is not None and timezone not in _zones():
        raise InputError(f"Unknown time zone {quoted(timezone)}. Give a name like America/New_York.")


def service_day(problem: Problem, date: datetime.date | None, timezone: str | None) -> tuple[datetime.date, str]:
    """The user's date and time zone, else the problem's, else stand-ins."""
    day, zone = date or problem.date, timezone or problem.timezone
    if day is None:
        day = _NO_DATE
        _log.warning("The plan has no date, so the feed runs on %s. Choose one with --date (date=).", day)
    if zone is None or zone not in _zones():
        zone = _NO_ZONE
        _log.warning("The plan has no valid time zone, so the feed is in UTC. Choose one with --timezone (timezone=).")
    return day, zone


def gtfs_tables(plan: Plan, date: datetime.date, timezone: str) -> dict[str, pd.DataFrame]:
    """The feed's tables, by name without ``.txt``."""
    legs = host_frame(plan.legs)
    served = legs[counting_as(legs, SERVICE)]
    # The route's number comes last, which keeps ids distinct whatever the runs are called.
    run = _on_one_line(served["trip_id"])
    trip_ids = run.mask(run != "", run + "-") + "r" + served["route"].astype(str)
    lines = _on_one_line(served["line"]).replace("", _NO_LINE)
    times, day = stop_times(plan.problem, served, trip_ids), date.isoformat().replace("-", "")
    agency = {"agency_id": _AGENCY_ID, "agency_name": "Pod Plan", "agency_url": _NO_URL, "agency_timezone": timezone}
    about = {
        "feed_publisher_name": "rapidpod",
        "feed_publisher_url": _NO_URL,
        "feed_lang": plan.problem._language or "mul",
        "feed_start_date": day,
        "feed_end_date": day,
        "feed_version": f"rapidpod {__version__}, {plan.method}, {counted(plan.pods, 'pod')}",
    }
    return {
        "agency": pd.DataFrame([agency]),
        "calendar_dates": pd.DataFrame([{"service_id": SERVICE_ID, "date": day, "exception_type": 1}]),
        "feed_info": pd.DataFrame([about]),
        "routes": routes(sorted(lines.unique())),
        "stops": stops(plan.problem, set(times["stop_id"].unique())),
        "trips": trips(served, lines, trip_ids),
        "stop_times": times,
    }


def routes(names: list[str]) -> pd.DataFrame:
    """Rows of ``routes.txt``."""
    return pd.DataFrame({"route_id": names, "agency_id": _AGENCY_ID, "route_short_name": names, "route_type": _BUS})


def trips(legs: pd.DataFrame, route_ids: "pd.Series[str] | str", trip_ids: "pd.Series[str]") -> pd.DataFrame:
    """Rows of ``trips.txt``, one for each leg."""
    return pd.DataFrame({"route_id": route_ids, "service_id": SERVICE_ID, "trip_id": trip_ids, "block_id": legs["pod"]})


def stop_times(problem: Problem, legs: pd.DataFrame, trip_ids: "pd.Series[str]") -> pd.DataFrame:
    """Rows of ``stop_times.txt`` for those trips."""
    called = calls(problem, legs)
    times = {name: clocks(called[name]) for name in ("arrival_time", "departure_time")}
    ids = trip_ids.to_numpy()[called["leg"]]
    return pd.DataFrame({"trip_id": ids, **times}).join(called[["stop_id", "stop_sequence"]])


def stops(problem: Problem, stop_ids: set[str]) -> pd.DataFrame:
    """Rows of ``stops.txt``. GTFS requires a name, so a stop without one goes by its id."""
    table = places(problem).loc[sorted(stop_ids)].reset_index()
    ids, names = table["stop_id"], table["stop_name"]
    if len(unplaced := ids[table["stop_lat"].isna()]):
        raise InputError(
            f"GTFS needs the coordinates of every stop, and the plan has none for {counted(len(unplaced), 'stop')}: "
            f"{examples(unplaced)}. Plan again with a table that places them (--stops, stops=)."
        )
    if len(broken := ids[ids.str.contains(_BREAKS)]):
        raise InputError(f"GTFS allows no tab or line break in a stop id: {examples(broken)}. Rename, and plan again.")
    return table.assign(stop_name=_on_one_line(names.mask(names == "", ids)))


def _on_one_line(text: "pd.Series[str]") -> "pd.Series[str]":
    if len(broken := text[text.str.contains(_BREAKS)]):
        _log.warning("GTFS allows no tabs or line breaks, so they became spaces in %s.", examples(broken))
    return text.str.replace(_BREAKS, " ", regex=True)
