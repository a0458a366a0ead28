"""Findings gathered over many files, in memory that does not grow with their number."""

from collections import Counter
from collections.abc import Iterable

import pandas as pd

from rapidpod.compute.jit import Flags
from rapidpod.ingest.tables.table import Table
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, file_name

CAPACITY_CURE = "Give the riders in a full bus with --vehicle-capacity (vehicle_capacity=)."

# kind: what is counted, whether it is a warning, and a message about {some} of them with the {first} as an example
_KINDS = {
    "unreadable_load_files": ("file", True, "Skipped {some} that could not be read. The first: {first}"),
    "other_load_files": ("file", True, "Skipped {some} with no loads that we recognise. The first: {first}"),
    "other_tables": ("other table", False, "Took no loads from {some} beside those of GTFS-ride or TIDES."),
    "snapshots_without_vehicles": ("snapshot", False, "Found no vehicle position in {some} (first: {first})."),
    "blank_loads": ("row", False, "Left out {some} with no load (first: {first})."),
    "negative_loads": ("load", True, "Read {some} below zero as zero (first: {first})."),
    "load_column": ("table", False, "Read {first} as riders aboard."),
    "arriving_loads": ("table", False, "Read {first} as the load on arriving at each stop."),
    "whole_trip_loads": (
        "table",
        False,
        "{first} has no stop_sequence or stop_id, so each load stands for its whole trip.",
    ),
    "repeated_trip_loads": (
        "row",
        True,
        "Found a trip repeated in {some}, with no stop or date to tell them apart (first: {first}). If a column holds "
        "stops, name it with --load-column stop_sequence=NAME or stop_id=NAME (columns=).",
    ),
    "loads_without_stop": ("row", False, "Took {some} with no stop for the whole trip (first: {first})."),
    "reports_without_place": ("vehicle report", False, "Took {some} with no stop or position for the whole trip."),
    "reports_without_load": ("vehicle report", False, "Left out {some} with no load."),
    "reports_without_trip": ("vehicle report", False, "Left out {some} with a load but no trip id."),
    "loads_from_percentages": ("percentage", False, "Turned {some} into riders by the vehicle's capacity."),
    "loads_from_levels": (
        "occupancy level",
        False,
        "Turned {some} into riders, assuming that of a full bus, many seats free is 25%, few seats 50%, standing room "
        "75% and crushed 90%.",
    ),
    "loads_without_capacity": ("load", True, "Could not use {some} given as a percentage or a level. " + CAPACITY_CURE),
    "loads_from_fractions": ("table", True, "No load in {first}, so they were read as shares of a full bus."),
    "loads_like_fractions": (
        "table",
        True,
        "No load in {first}. They were read as riders, but may be shares of a full bus. " + CAPACITY_CURE,
    ),
    "bad_reports": ("vehicle report", True, "Left out {some} with a value that cannot be read. The first: {first}"),
    "capacity_of_another_date": (
        "percentage",
        True,
        "For {some} (first: {first}), took the trip's capacity from another date of trip_capacity.txt. "
        + CAPACITY_CURE,
    ),
    "capacities_unmatched": ("table", True, "Trips of board_alight are missing from trip_capacity.{first}"),
    "cancelled_visits": ("stop visit", False, "Left out {some} with no riders, of cancelled trips (first: {first})."),
    "loads_from_boardings": (
        "load",
        False,
        "Worked out {some} as a running total of boardings less alightings, from an empty bus on one day.",
    ),
    "more_alightings_than_riders": (
        "stop",
        True,
        "At {some} more riders alight than were aboard (first: {first}); the bus was taken to leave empty.",
    ),
    "boardings_without_alightings": (
        "row",
        True,
        "Left out {some} of trips with boardings but no alightings, which give no load (first: {first}).",
    ),
    "unscheduled_stop_visits": (
        "stop visit",
        True,
        "Left out {some} that trips_performed or stop_visits ties to no scheduled trip or stop (first: {first}).",
    ),
    "no_trips_performed": (
        "table",
        True,
        "Found no trips_performed for {first}, so trip_id_performed was taken for the timetable's trip_id.",
    ),
    "trips_not_performed": ("table", True, "Trips of stop_visits are missing from trips_performed.{first}"),
}
# Findings that matching replaces, as it knows better.
OF_DAYS, OF_BAD_ROWS = ("days_combined", "percentile_of_one_day"), "bad_load_rows"


def days_findings(days: int, percentile: float) -> list[Finding]:
    if days > 1:
        rule = "maximum" if percentile == 100 else f"percentile {percentile:g}"
        return [Finding(OF_DAYS[0], f"Counts of {counted(days, 'day')} were combined by their {rule}.", days)]
    message = "The loads are of one day, so the percentile has no effect."
    return [Finding(OF_DAYS[1], message, 1, warning=True)] if percentile < 100 else []


class Notes:
    """A count and the first example of each kind of finding, and what else the readers of all formats share.

    ``bad_rows`` pairs rows that cannot be used with the trips that they name, until it is known which are planned.
    ``undated`` numbers the tables that are a day of their own.
    """

    def __init__(self, vehicle_capacity: float | None) -> None:
        self.vehicle_capacity, self.capacity_used = vehicle_capacity, False
        self.bad_rows: list[tuple[Table, pd.DataFrame]] = []
        self.undated: dict[str, int] = {}
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str] = {}
        self._of_tables: dict[str, Finding] = {}

    def add(self, kind: str, count: int = 1, *, file: str = "", about: str | None = None) -> None:
        """Count some cases in a ``file``. The example is ``about`` or else the file, and loses the file's folders."""
        if count:
            self._counts[kind] += int(count)
            self._first.setdefault(kind, (about or file).replace(file, file_name(file)))

    def add_rows(self, kind: str, table: Table, chosen: Flags) -> None:
        if chosen.any():
            self.add(kind, int(chosen.sum()), file=table.name, about=table.place(int(chosen.argmax())))

    def adopt(self, findings: Iterable[Finding]) -> None:
        """Take over what the table reader found in one file."""
        for finding in findings:
            self._counts[finding.kind] += 1
            self._of_tables.setdefault(finding.kind, finding)

    def findings(self) -> tuple[Finding, ...]:
        return tuple(self._finding(kind, count) for kind, count in self._counts.items())

    def outcome(self) -> list[Finding]:
        """What can only be said once everything has been read."""
        findings = []
        if self.vehicle_capacity and not self.capacity_used:
            message = (
                "--vehicle-capacity (vehicle_capacity=) has no effect: every load is a head count, or has its own "
                "capacity. If a column holds percentages, put % in its name."
            )
            findings.append(Finding("vehicle_capacity_unused", message, warning=True))
        if self.bad_rows:
            count, first = sum(len(rows) for rows, _ in self.bad_rows), self.bad_rows[0][0]
            example = f"{file_name(first.name)}, {first.first_fault(first.bad, brief=True)}"
            message = f"Set aside {counted(count, 'bad row')}, whose trips cannot be planned. The first: {example}"
            findings.append(Finding(OF_BAD_ROWS, message, count, warning=True))
        return findings

    def _finding(self, kind: str, count: int) -> Finding:
        if kind in self._of_tables:
            first = self._of_tables[kind]
            more = f" The same goes for {counted(count - 1, 'more file')}." if count > 1 else ""
            return Finding(kind, first.message + more, first.count, first.warning)
        noun, warning, message = _KINDS[kind]
        return Finding(kind, message.format(some=counted(count, noun), first=self._first[kind]), count, warning)
