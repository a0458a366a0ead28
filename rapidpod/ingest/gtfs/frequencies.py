"""The periods of ``frequencies.txt``."""

import numpy as np
import pandas as pd

from rapidpod.ingest.gtfs.feed import Feed
from rapidpod.ingest.tables.rows import Texts
from rapidpod.ingest.tables.spellings import past_midnight
from rapidpod.model.rules import DAY_S
from rapidpod.support.wording import counted, examples

_LIKE_MINUTES = 30


def read_frequencies(feed: Feed, trip_ids: Texts) -> pd.DataFrame:
    """``trip, start, headway, runs`` of each period. A bad row counts as one run, until its trip is judged."""
    table = feed.optional_table("frequencies", "trip_id", "start_time", "end_time", "headway_secs")
    if table is None:
        return pd.DataFrame({name: np.arange(0) for name in ("trip", "start", "headway", "runs")})
    trip = feed.match(table, "trip_id", trip_ids, "trips.txt", optional=True)
    start, end = (table.times(column) for column in ("start_time", "end_time"))
    wraps = past_midnight(start, end)
    end = end + DAY_S * wraps
    message = f"frequencies.txt ends a period early in the day for {examples(table.text('trip_id')[wraps])}"
    feed.note("past_midnight", f"{message}; it was read as past midnight.", int(wraps.sum()))
    table.refuse(end < start, "end_time", "is before start_time. Correct one of them.")
    empty = table.text("trip_id")[end == start]
    message = f"A period of frequencies.txt ends as it starts, and so gives no run, for {examples(empty)}."
    feed.note("empty_frequencies", message, len(empty))
    headway = table.integers("headway_secs", low=0)
    table.refuse((headway == 0) & (end > start), "headway_secs", "must be at least 1. Correct it.")
    runs = np.where(table.bad, 1, np.ceil((end - start) / np.maximum(headway, 1)))
    periods = {"trip": trip, "start": np.nan_to_num(start), "headway": headway, "runs": runs}
    return pd.DataFrame(periods).astype(np.int64).drop_duplicates()


def note_odd_periods(feed: Feed, periods: pd.DataFrame, trip_ids: Texts) -> None:
    """Warn of planned periods that give far more runs than were probably meant."""
    if periods.empty:
        return
    periods = periods[periods["runs"] > 0].sort_values(["trip", "start"])
    last_run = periods["start"] + (periods["runs"] - 1) * periods["headway"]
    for kind, marks, fault, cure in (
        (
            "overlapping_periods",
            periods["start"] < last_run.groupby(periods["trip"]).cummax().groupby(periods["trip"]).shift(),
            "periods that overlap",
            "The runs of both are planned; check their times.",
        ),
        (
            "short_headways",
            (periods["headway"] <= _LIKE_MINUTES) & (periods["runs"] > 2),
            f"a headway of {_LIKE_MINUTES} seconds or less",
            "Check that headway_secs does not hold minutes.",
        ),
    ):
        ids = trip_ids[periods["trip"][marks].unique()]
        feed.note(kind, f"frequencies.txt gives {counted(len(ids), 'trip')} {fault}: {examples(ids)}. {cure}", len(ids))
