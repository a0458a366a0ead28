"""GTFS-ride: board_alight.txt, and the trip_capacity.txt that its percentages need."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Floats
from rapidpod.ingest.ids import why_unmatched
from rapidpod.ingest.loads import fields
from rapidpod.ingest.loads.boardings import total_of, with_running_totals
from rapidpod.ingest.loads.fields import texts
from rapidpod.ingest.loads.notes import Notes
from rapidpod.ingest.loads.rows import make_rows
from rapidpod.ingest.loads.shares import read_amounts, riders
from rapidpod.ingest.loads.tables import journeys, label_days, trip_rows
from rapidpod.ingest.tables.bad_rows import settle
from rapidpod.ingest.tables.table import Table

COUNTS = ("load_count", "current_load", "boardings", "record_use")
CAPACITIES = ("seated_capacity", "standing_capacity")


def capacities(table: Table, notes: Notes) -> pd.DataFrame:
    """The rows of trip_capacity.txt. A blank trip or date stands for all."""
    day, capacity = fields.days(table, "service_date")["day"], total_of(table, CAPACITIES)
    rows = pd.DataFrame({"trip_id": texts(table, "trip_id"), "day": day, "capacity": capacity})
    settle(table, (rows["trip_id"] == "").to_numpy(dtype=bool))
    return fields.good_rows(rows, table, notes).query("capacity > 0")


def ride_rows(table: Table, known: Sequence[pd.DataFrame], percentile: float, notes: Notes) -> pd.DataFrame:
    """Each row gives its head count, or else its percentage; a trip with neither gives its running total."""
    table.require("stop_sequence")
    cancellation = table.integers("record_use", default=0, low=0, high=1) == 1
    notes.add_rows("blank_loads", table, cancellation)
    table = table.take(~cancellation)
    rows = trip_rows(table, {})
    rows = rows.assign(stop_sequence=table.integers("stop_sequence", low=0), stop_id=texts(table, "stop_id"))
    amounts = read_amounts(table, ["load_count", "current_load"], notes)
    capacity = np.full(len(rows), np.nan)
    if known and (relative := np.isnan(amounts.count) & ~np.isnan(amounts.percentage)).any():
        capacity[relative] = _capacity(rows[relative], table.take(relative), known, notes)
    load = fields.without_drift(riders(amounts, capacity, notes), table, notes)
    arriving = ~np.isnan(load) & (table.integers("load_type", default=0, low=0, high=1) == 0)
    # Without a date, or on a frequency-based trip, a stop that comes again belongs to the next journey.
    trip = journeys(rows)
    journey = rows.groupby([trip, rows.groupby([trip, "stop_sequence"]).cumcount()]).ngroup()
    load = with_running_totals(table, load, journey, rows["stop_sequence"], ["boardings"], ["alightings"], notes)
    rows = label_days(rows, table, percentile, notes).assign(load=load, arriving=arriving)
    leaving = _leaving_first(rows, table, journey)
    rows = fields.good_rows(rows, table, notes)
    return make_rows(pd.concat([rows, leaving[leaving.index.isin(rows.index)]]).dropna(subset="load"))


def _leaving_first(rows: pd.DataFrame, table: Table, journey: "pd.Series[int]") -> pd.DataFrame:
    """A bus arrives at its first stop empty. If the next has no count, those who board there tell how it leaves."""
    sequence = rows["stop_sequence"].where(rows["load"].notna())
    after_first = sequence - sequence.groupby(journey).transform("min")
    next_counted = (after_first == 1).groupby(journey).transform("any")
    first = (rows["arriving"] & (rows["load"] == 0) & (after_first == 0) & ~next_counted).to_numpy()
    boarded = table.take(first).numbers("boardings", missing=True, low=0, high=1e6)
    return rows[first].assign(load=boarded, arriving=False)[boarded > 0]


def _capacity(rows: pd.DataFrame, table: Table, known: Sequence[pd.DataFrame], notes: Notes) -> Floats:
    """The most specific capacity on file. Only if the user gives none is the trip's on another date taken."""
    listed = pd.concat(known)
    ours, theirs = pd.Index(rows["trip_id"].unique()), pd.Index(listed["trip_id"].unique())
    if hint := why_unmatched(ours.difference(theirs), theirs.difference(ours), table.name, "trip_capacity.txt"):
        notes.add("capacities_unmatched", about=hint)

    def look_up(keys: list[str], *blank: str) -> "pd.Series[float]":
        largest = listed.groupby(keys, as_index=False)[["capacity"]].max()
        return rows.assign(**dict.fromkeys(blank, "")).merge(largest, on=keys, how="left")["capacity"]

    both = ["trip_id", "day"]
    capacity = look_up(both).fillna(look_up(both, "day")).fillna(look_up(both, "trip_id")).fillna(look_up(both, *both))
    if notes.vehicle_capacity:
        return np.asarray(capacity, dtype=np.float64)
    last_resort = look_up(["trip_id"])
    notes.add_rows("capacity_of_another_date", table, (capacity.isna() & last_resort.notna()).to_numpy())
    return np.asarray(capacity.fillna(last_resort), dtype=np.float64)
