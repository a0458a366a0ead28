"""`read_loads`, which combines the days of passenger counts, and `read_days`, which keeps them apart."""

import numbers
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from rapidpod.compute.device import CPU, Device, Frame, choose_device
from rapidpod.ingest.loads.combine import combine
from rapidpod.ingest.loads.grouping import factorize
from rapidpod.ingest.loads.model import Loads, Pending
from rapidpod.ingest.loads.notes import days_findings
from rapidpod.ingest.loads.reader import Reader
from rapidpod.ingest.loads.rows import UNDATED
from rapidpod.ingest.service_day import ServiceDays
from rapidpod.ingest.tables.bad_rows import settle
from rapidpod.support.errors import InputError
from rapidpod.support.files import PathArg
from rapidpod.support.options import listed

_ANY_PERCENTILE = 50  # below 100, an undated row that repeats another is of a further day
_MID_SERVICE_S = 15 * 3600  # so a count with only a timestamp is of the day that runs from 03:00 to 03:00


def read_loads(
    source: PathArg | Frame | Iterable[PathArg | Frame],
    *,
    percentile: float = 100,
    vehicle_capacity: float | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    device: str = "auto",
) -> Loads:
    """Read passenger counts, and combine their days into one figure for each trip and stop.

    The format of each file is told from its content: a table of ``trip_id, stop_sequence, load`` (or by ``stop_id``,
    or for whole trips, or with ``pods``), GTFS-ride, TIDES, GTFS-realtime vehicle positions, or SIRI. A table may
    name its trips by line, direction and start time. An unreadable snapshot is skipped with a warning in ``findings``.

    A table's load is the riders aboard on leaving the stop, and one below zero is an error. Automatic counters drift,
    so in GTFS-ride, TIDES and an export's ``occupancy`` column it is read as zero, with a warning. A snapshot's count
    belongs to the stretch between two stops. Every day in the source counts, whatever its weekday.

    Args:
        source: A file, a zip, a folder (with its subfolders), a pandas or cuDF frame, or a list of those.
        percentile: Of each stop's daily highest counts, over the days on which it has one, interpolated linearly.
            100 is the maximum, as in the paper.
        vehicle_capacity: Riders in a full bus, seated and standing, for percentages and occupancy levels whose
            source gives no capacity.
        columns: Your table's names for ours, as in ``{"load": "Riders"}``. Ours are ``trip_id, route_id, line,
            direction_id, start_time, vehicle_id, date, stop_sequence, stop_id, load, pods``.
        encoding: The code page of tables that are not Unicode.
        device: ``"auto"``, ``"cpu"`` or ``"gpu"``: where the table of the result lives.

    Raises:
        InputError: If the source holds no count at all, or every trip has a row that cannot be used. Otherwise such a
            row is an error only once its trip is planned.
    """
    check_percentile(percentile)
    check_vehicle_capacity(vehicle_capacity)
    reader = Reader(listed(source), float(percentile), vehicle_capacity, columns or {}, encoding)
    home = choose_device(device)
    return _combined(reader, reader.rows(), float(percentile), home)


def read_days(
    source: Loads | PathArg | Frame | Iterable[Loads | PathArg | Frame],
    *,
    vehicle_capacity: float | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
) -> list[Loads]:
    """One `Loads` for each day. Those that are given as such stay as they are. All rows are held in memory."""
    sources = listed(source)
    days, unread = ([each for each in sources if isinstance(each, Loads) == read] for read in (True, False))
    if days and not unread:
        return days
    check_vehicle_capacity(vehicle_capacity)
    reader = Reader(unread, _ANY_PERCENTILE, vehicle_capacity, columns or {}, encoding)
    parts = [rows for rows in reader.rows() if len(rows)]
    if not parts:
        _combined(reader, [], 100)  # raises, with the reasons
    rows = pd.concat(parts, ignore_index=True)
    if (timed := rows["day_by_time"]).any():
        moments = rows["time"][timed].to_numpy()
        found = ServiceDays(timezone).day(moments, np.full(len(moments), _MID_SERVICE_S))
        rows.loc[timed, "day"], rows["day_by_time"] = found.astype(np.int64).astype("datetime64[D]").astype(str), False
    return days + [_combined(reader, [of_day.reset_index(drop=True)], 100.0) for _, of_day in rows.groupby("day")]


def check_percentile(percentile: float) -> None:
    """Refuse what is no percentile."""
    if not (isinstance(percentile, numbers.Real) and 0 <= percentile <= 100):
        raise InputError(f"The percentile must be a number from 0 to 100, not {percentile!r}.")
    if 0 < percentile < 1:
        raise InputError(
            f"The percentile runs from 0 to 100, so {percentile:g} looks like a share. Try {100 * percentile:g}."
        )


def check_vehicle_capacity(riders: float | None) -> None:
    """Refuse what no bus holds."""
    if riders is not None and not (isinstance(riders, numbers.Real) and 0 < riders < 1e6):
        raise InputError(f"The vehicle capacity must be the riders in a full bus, above 0, not {riders!r}.")


def _combined(reader: Reader, parts: Iterable[pd.DataFrame], percentile: float, home: Device = CPU) -> Loads:
    """Combine some or all of the reader's rows."""
    days: set[str] = set()

    def tallied(rows: pd.DataFrame) -> pd.DataFrame:
        days.update(factorize(rows["day"])[1])
        return rows

    combined, notes = combine(map(tallied, parts), percentile), reader.notes
    spoilt = {trip for _, trips in notes.bad_rows for trip in trips["trip_id"] if trip}
    if combined is None or (spoilt and combined[0]["trip_id"].isin(spoilt).all()):  # then no plan can use them
        for rows, _ in notes.bad_rows:
            settle(rows, rows.bad)
    if combined is None:
        reasons = " ".join(finding.message for finding in notes.findings()) or "Check that it is not empty."
        raise InputError(f"There is no usable passenger count in {reader.name}. {reasons}")
    findings = (*notes.findings(), *notes.outcome(), *days_findings(len(days), percentile))
    dates = tuple(sorted(day for day in days if day and not day.startswith(UNDATED)))
    loads = Loads(home.frame(combined[0]), percentile, dates, tuple(reader.formats), findings)
    object.__setattr__(loads, "_pending", Pending(reader.name, combined[1], tuple(notes.bad_rows)))
    return loads
