"""Tie counts to the runs and stops of one day's timetable. It is work on ids, and so is done on the host."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import nearest_known
from rapidpod.compute.device import Array, device_of, host_frame
from rapidpod.compute.jit import Floats
from rapidpod.ingest.loads.grouping import blanks, factorize, largest
from rapidpod.ingest.loads.model import Loads
from rapidpod.ingest.loads.notes import OF_BAD_ROWS
from rapidpod.ingest.loads.over_days import over_days, with_local_starts
from rapidpod.ingest.loads.places import place
from rapidpod.ingest.loads.rows import with_rare_columns
from rapidpod.ingest.loads.trips import Trips, note_trips, one_run_each, without_prefixes
from rapidpod.ingest.loads.visits import Visits
from rapidpod.ingest.runs import Runs
from rapidpod.ingest.service_day import ServiceDays
from rapidpod.ingest.tables.bad_rows import settle
from rapidpod.model.rules import DAY_S
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding


@dataclass(frozen=True)
class Counts:
    """Float arrays aligned with ``runs.visits`` and on its device, NaN where nothing is known.

    Attributes:
        load: Riders on leaving the stop.
        pods: Pods needed at the stop, if the loads give any directly.
        findings: Those of the loads, then those of matching them.
    """

    load: Array
    pods: Array | None
    findings: tuple[Finding, ...]


def match_loads(runs: Runs, loads: Loads) -> Counts:
    """Place each count. Where several bear on one stop the largest holds; one for a whole trip fills what is left."""
    if not isinstance(loads, Loads):
        raise InputError(f"The loads must come from read_loads, not be a value of type {type(loads).__name__}.")
    (source, days, bad_rows), visits, zone = loads._pending, Visits(runs), ServiceDays(runs.timezone)
    table, trips = _overnight(with_rare_columns(host_frame(loads.table))), Trips(runs, visits.trips, source)
    findings = [found for rows, keys in bad_rows for found in settle(rows, trips.planned(_overnight(keys)))]
    if days is not None:
        table, days = with_local_starts(table, days, zone, findings)
    counts = trips.on_runs(table, findings)
    if not blanks(counts["stop_id"]).all():
        counts = _with_stop_codes(counts, visits.stops.codes, findings)
    counts = one_run_each(counts, visits, findings)
    placed = _in_one_feed(place(visits, counts, source, findings), visits.trips, findings)
    if placed.empty:
        reasons = " ".join(finding.message for finding in findings)
        raise InputError(f"None of the loads fits a stop of the timetable. {reasons}")
    findings = [*(found for found in loads.findings if not (bad_rows and found.kind == OF_BAD_ROWS)), *findings]
    if days is not None:
        placed = over_days(placed, days, loads.percentile, visits, zone, findings)
    xp = device_of(runs.visits).xp
    load = xp.asarray(_largest(placed, "load", visits))
    pods = xp.asarray(_largest(placed, "pods", visits)) if placed["pods"].notna().any() else None
    return Counts(load, pods, tuple(findings))


def _overnight(table: pd.DataFrame) -> pd.DataFrame:
    """Add each start as the clock of the day before has it."""
    return table.assign(start_overnight=table["start_time"] + DAY_S)


def _with_stop_codes(counts: pd.DataFrame, stop_codes: dict[str, int], findings: list[Finding]) -> pd.DataFrame:
    """Add the codes of the three stops that a row may name; -1 for none, or for one that no run serves."""
    columns = {"stop": "stop_id", "previous": "previous_stop", "next": "next_stop"}
    coded = {ours: factorize(counts[column]) for ours, column in columns.items()}
    ids = [name for _, names in coded.values() for name in names.tolist() if name]
    plain = dict(zip(ids, without_prefixes(ids, set(stop_codes), "stop", findings), strict=True))
    for ours, (codes, names) in coded.items():
        lookup = [stop_codes.get(plain.get(name, ""), -1) for name in names.tolist()]
        counts[ours] = np.array(lookup, dtype=np.int64)[codes]
    return counts


def _in_one_feed(placed: pd.DataFrame, trips: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """Leave out counts that fit trips of one id in several feeds equally well."""
    feeds, names = pd.factorize(trips["feed"])
    if len(names) < 2:
        return placed
    placed = placed[placed["sure"] | ~placed.groupby("row")["sure"].transform("any")]
    unclear = placed.assign(feed=feeds[placed["run"]]).groupby("row")["feed"].transform("nunique") > 1
    if unclear.any():
        ours = trips["trip_id"].iloc[placed["run"][unclear].iloc[0]]
        which = f"that several feeds have (write the id with its feed, as in {ours!r})"
        note_trips(findings, "loads_of_ambiguous_trips", placed["trip_id"][unclear], which, True)
    return placed[~unclear]


def _largest(placed: pd.DataFrame, column: str, visits: Visits) -> Floats:
    slots, runs = len(visits.run), len(visits.first)
    values = largest(placed[column].to_numpy(dtype=np.float64), placed["slot"].to_numpy(), slots + 2 * runs)
    at_stop, on_run, early = np.split(values, [slots, slots + runs])
    gaps = np.isnan(at_stop)
    at_stop[gaps] = on_run[visits.run[gaps]]
    if (early > 0).any():
        # Riders aboard before the first stop may stay on, but others board there: they can only raise its load.
        known, following = ~np.isnan(at_stop), np.zeros(runs)
        if known.any():
            nearest = nearest_known(known)[1][visits.first]
            following = np.where(visits.run[nearest] == np.arange(runs), at_stop[nearest], 0)
        raised = ~known[visits.first] & (early > following)
        at_stop[visits.first[raised]] = early[raised]
    return at_stop
