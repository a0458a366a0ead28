"""The times of a table of pod routes: clock times, seconds, or dates with times."""

import numpy as np

from rapidpod.compute.jit import Floats
from rapidpod.ingest.limits import MAX_TIME_S
from rapidpod.ingest.service_day import on_first_clock
from rapidpod.ingest.tables import spellings
from rapidpod.ingest.tables.table import Table
from rapidpod.model.rules import DAY_S
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples, file_name, quoted

_LATEST_HHMM = 3000
_LONGEST_DAY_S = 30 * 3600

Side = tuple[Table, str]  # the rows at which routes start or end, and their column of times


def route_times(starts: Side, ends: Side, findings: list[Finding]) -> tuple[Floats, Floats]:
    """When each route starts and ends, in seconds of the service day."""
    table, written = starts[0], starts[0].coded(starts[1]).values
    if not np.isnan(on_first_clock([written[0]])[0]):
        start, end = _dated_times(starts, ends, findings)
    else:
        start, end = (rows.times(column, seconds=True) for rows, column in (starts, ends))
        findings += _several_dates(table)
    if max(start.max(), end.max()) < _LATEST_HHMM and all(map(str.isdecimal, written)):
        message = "Times are bare numbers, read as seconds, and all before 00:50. If 630 means 6:30, write it that way."
        findings.append(Finding("times_as_seconds", message, warning=True))
    if (wraps := spellings.past_midnight(start, end)).any():
        count, first = int(wraps.sum()), ends[0].position(int(wraps.argmax()))
        message = f"The clock starts again within {counted(count, 'pod route')}, which was read as passing midnight"
        findings.append(Finding("past_midnight", f"{message} (first on {first}).", count, warning=True))
        end += DAY_S * wraps
    ends[0].refuse(end < start, ends[1], "is before the start of its route. Correct one of the two times.")
    return start, end


def _several_dates(table: Table) -> list[Finding]:
    dates = [date for date in table.coded("service_date" if "service_date" in table else "date").values if date]
    message = (
        f"{file_name(table.name)} has routes of {counted(len(dates), 'date')} ({examples(dates)}), which are all "
        "planned as one day. Keep the rows of one service date."
    )
    return [Finding("several_dates", message, len(dates), warning=True)] if len(dates) > 1 else []


def _dated_times(starts: Side, ends: Side, findings: list[Finding]) -> tuple[Floats, Floats]:
    (start_codes, start_texts), (end_codes, end_texts) = (rows.coded(column) for rows, column in (starts, ends))
    start, end = times = on_first_clock([*start_texts, *end_texts])[
        np.array([start_codes, end_codes + len(start_texts)])
    ]
    unlike = f"is not a date and time written like the first, {quoted(start_texts[0])}. Correct it."
    for (rows, column), own in zip((starts, ends), times, strict=True):
        rows.refuse(np.isnan(own), column, unlike)
    for (rows, column), own in zip((starts, ends), times, strict=True):
        rows.refuse(own > MAX_TIME_S, column, "is over a week after the first route. Keep the rows of one day.")
    message = (
        f"Times count from the midnight before the first route's start, {start_texts[start_codes[start.argmin()]]}."
    )
    if several := bool(np.ptp(start) > _LONGEST_DAY_S):
        message += f" The routes cover {np.ptp(times) / 3600:.0f} hours, and are planned as one long day."
    findings.append(Finding("dated_times", message, warning=several))
    return start, end
