"""What a problem's input holds: its dates, its lines, its speed, and how much of it was counted."""

import datetime
from collections import defaultdict
from typing import Any

import pandas as pd

from rapidpod.compute.device import host_frame
from rapidpod.ingest.build.pace import speed_of_buses
from rapidpod.ingest.lines import in_order
from rapidpod.ingest.runs import Runs
from rapidpod.problem import Problem
from rapidpod.support.display import as_table

_MOST_KINDS_OF_DAY = 15
_MOST_DATES_LISTED = 3


def survey(problem: Problem, runs: Runs | None) -> dict[str, Any]:
    """What ``--json`` prints. What only a timetable has is None or empty for a table of routes."""
    by_day = pd.Series(dtype=int) if runs is None or runs._runs_by_day is None else runs._runs_by_day
    dates = by_day.index.to_numpy().astype("datetime64[D]").astype(str).tolist()
    coverage = {finding.kind: finding.count or 0 for finding in problem.findings}
    return {
        "date": problem.date,
        "timezone": problem.timezone,
        "runs": None if runs is None else len(runs.trips),
        "runs_with_counts": None if problem.runs is None else int(problem.runs["counted"].sum()),
        # Nobody leaves a run's last stop, so that one needs no count.
        "stops": None if runs is None else len(runs.visits) - len(runs.trips),
        "stops_with_counts": None if runs is None else coverage.get("stops_with_counts", 0),
        "bus_kph": None if runs is None else round(speed_of_buses(problem.runs, problem.visits, problem.stops), 1),
        "pod_routes": len(problem.routes),
        "stations": len(problem.stations),
        "runs_by_date": dict(zip(dates, by_day.tolist(), strict=True)),
        "lines": _lines(problem, runs),
        "findings": problem.findings,
    }


def _lines(problem: Problem, runs: Runs | None) -> list[dict[str, Any]]:
    columns = {"pod_routes": host_frame(problem.routes).groupby("line").size()}
    if runs is not None:
        with_counts = host_frame(problem.runs).groupby("line")["counted"].sum()
        columns = {"runs": host_frame(runs.trips).groupby("line").size(), "runs_with_counts": with_counts} | columns
    return [
        {"line": line} | {name: int(column.get(line, 0)) for name, column in columns.items()}
        for line in in_order(pd.DataFrame(columns).index)
        if line
    ]


def survey_text(facts: dict[str, Any]) -> str:
    """The coverage, the dates, the lines and the speed of a `survey`, for a terminal."""
    parts = []
    if facts["runs_with_counts"]:
        shares = (
            f"{facts[f'{kind}_with_counts']:,} of {facts[kind]:,} {kind} "
            f"({facts[f'{kind}_with_counts'] * 1000 // facts[kind] / 10:g}%)"
            for kind in ("runs", "stops")
        )
        parts.append(f"Counts\n  {', and '.join(shares)}, not counting each run's last stop")
    if facts["runs_by_date"]:
        parts.append(f"Dates\n{_dates(facts['runs_by_date'])}")
    if facts["lines"]:
        lines = pd.DataFrame(facts["lines"])
        if not facts["runs_with_counts"]:
            lines = lines.drop(columns="runs_with_counts", errors="ignore")
        parts.append(f"Lines\n{_columns(lines)}")
    if facts["bus_kph"]:
        parts.append(f"Speed\n  The buses make {facts['bus_kph']:g} km/h with their stops, as --speed measures it")
    return "\n\n".join(parts)


def _dates(runs_by_date: dict[str, int]) -> str:
    """Dates with equally many runs share a row, the busiest first."""
    alike = defaultdict(list)
    for date, count in runs_by_date.items():
        alike[count].append(datetime.date.fromisoformat(date))
    shown = sorted(alike, reverse=True)[:_MOST_KINDS_OF_DAY]
    rows = [{"runs": count, "dates": len(alike[count]), "when": _when(alike[count])} for count in shown]
    unlisted = len(runs_by_date) - sum(len(alike[count]) for count in shown)
    return _columns(pd.DataFrame(rows)) + (f"\n  and {unlisted:,} quieter dates: see --json" if unlisted else "")


def _when(dates: list[datetime.date]) -> str:
    if len(dates) <= _MOST_DATES_LISTED:
        return ", ".join(f"{date:%a} {date}" for date in dates)
    weekdays = {date.weekday(): date for date in dates}
    return f"{' '.join(f'{weekdays[day]:%a}' for day in sorted(weekdays))}, from {dates[0]} to {dates[-1]}"


def _columns(frame: pd.DataFrame) -> str:
    """A table with numbers set right and text set left."""
    frame = frame.rename(columns=lambda name: name.replace("_", " "))
    text = list(frame.select_dtypes(exclude="number"))
    return as_table({name: frame[name].map(str if name in text else "{:,}".format) for name in frame.columns}, text)
