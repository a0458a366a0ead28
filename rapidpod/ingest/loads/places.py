"""Find the visit of a run that a count belongs to: by sequence, by stop, on a loop, or by position."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import spread
from rapidpod.compute.device import with_columns
from rapidpod.compute.jit import Flags, Int64s
from rapidpod.ingest.ids import why_unmatched
from rapidpod.ingest.loads.detours import NOWHERE, between_named
from rapidpod.ingest.loads.grouping import blanks
from rapidpod.ingest.loads.visits import Visits
from rapidpod.support.clock import clock
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, quoted

# Positions jitter, so a few stops are seen out of order. With more, the rows were never in the order of travel.
_OUT_OF_ORDER_SHARE = 0.2


def place(visits: Visits, counts: pd.DataFrame, source: str, findings: list[Finding]) -> pd.DataFrame:
    """The counts that fit, each with its ``slot``. ``source`` names the loads.

    ``sure`` marks those whose stop id agrees with the timetable. If any has a stop id, ``counts`` must also have
    the codes ``stop, previous, next``.
    """
    run, named = counts["run"].to_numpy(), ~blanks(counts["stop_id"])
    visit = visits.at_sequence(run, counts["stop_sequence"].to_numpy())
    sure = conflict = repeated = np.zeros(len(counts), dtype=np.bool_)
    if named.any():
        sure, conflict, repeated = _prefer_ids(visits, counts, visit, named)
    if (located := counts["lat"].notna().to_numpy()).any():
        visit[located] = visits.at_position(counts[located])
    bounded = (counts["after_sequence"].notna() | counts["before_sequence"].notna()).to_numpy()
    whole = ~named & ~located & ~bounded & counts["stop_sequence"].isna().to_numpy()

    row, visit = _on_loops(visits, counts, visit, repeated, findings)
    lost = ~whole
    lost[row[visit >= 0]] = False
    if lost.any():
        row, visit = row[~lost[row]], visit[~lost[row]]
    # The riders who arrive at a stop are those who left the one before. At the first stop, no such riders exist.
    slot, arriving, all_along = visit.copy(), counts["arriving"].to_numpy()[row], whole[row]
    own, at = run[row[arriving]], visit[arriving]
    slot[arriving] = np.where(at == visits.first[own], len(visits.run) + len(visits.first) + own, at - 1)
    slot[all_along] = len(visits.run) + run[row[all_along]]
    hint = ""
    if (astray := lost & ~located).any():
        hint = why_unmatched(counts["stop_id"][astray].unique(), visits.stops.codes, source, "stops.txt")
        found = np.full(len(counts), NOWHERE)
        found[row] = visit
        detoured, passed = _on_detours(visits, counts, found, astray)
        row, slot, lost[detoured] = np.append(row, detoured), np.append(slot, passed), False
        message = "Took {} at a stop that the trip lacks for the whole way between the stops around it"
        _note(findings, "loads_on_detours", counts, astray & ~lost, message, hint, warning=bool(hint))
    _note(findings, "loads_off_route", counts, lost & located, "Left out {} seen far from the trip's stops")
    _note(findings, "loads_of_unknown_stops", counts, lost & astray, "Left out {} at a stop that the trip lacks", hint)
    if (lost & (counts["stop_sequence"] == 0).to_numpy()).any():
        message = "The loads number stops from 0, and the timetable does not. The other counts may be a stop off."
        findings.append(Finding("loads_numbered_from_zero", message, warning=True))
    conflicts = "In {}, stop_sequence and stop_id disagree; the id was used if the trip has that stop"
    if conflict.any():
        hint = why_unmatched(counts["stop_id"][conflict & ~sure].unique(), visits.stops.codes, source, "stops.txt")
        _note(findings, "loads_with_other_sequence", counts, conflict, conflicts, hint)
    placed = counts[["row", "run", "trip_id", "start_time", "load", "pods"]].assign(sure=sure).take(row)
    return with_columns(placed.reset_index(drop=True), slot=slot)


def _on_detours(visits: Visits, counts: pd.DataFrame, visit: Int64s, lost: Flags) -> tuple[Int64s, Int64s]:
    """Pairs of a lost row and each visit from the stop before it up to the stop after it."""
    run, known = counts["run"].to_numpy(), visits.table["stop_sequence"].to_numpy()
    start, end = between_named(counts, visit, lost)
    after, before = counts["after_sequence"].to_numpy(), counts["before_sequence"].to_numpy()
    bounded = ~np.isnan(after) | ~np.isnan(before)
    start = np.where(bounded, np.where(np.isnan(after), visits.first[run], visits.at_sequence(run, after)), start)
    end = np.where(bounded, np.where(np.isnan(before), visits.end[run] - 1, visits.at_sequence(run, before)), end)
    # A stop with an id and a sequence of its own, between two of the trip's.
    own = counts["stop_sequence"].where(counts["stop_id"] != "").to_numpy()
    inside = (own > known[visits.first[run]]) & (own < known[visits.end[run] - 1])
    end[inside] = np.searchsorted(visits.run + 1j * known, run[inside] + 1j * own[inside])
    start[inside] = end[inside] - 1
    row, rank = spread(np.where(lost & (start >= 0), np.maximum(end - start, 0), 0))
    return row, start[row] + rank


def _prefer_ids(visits: Visits, counts: pd.DataFrame, visit: Int64s, named: Flags) -> tuple[Flags, Flags, Flags]:
    """Correct ``visit`` by stop id, as sequences are renumbered more often than stops are renamed.

    Marks the rows whose run has their stop, whose sequence names another, and whose id fits several visits.
    """
    stop = counts["stop"].to_numpy()
    conflict = (visit >= 0) & named & (visits.stops.of_visit[visit] != stop)
    row, found = visits.stops.visits_to(counts["run"].to_numpy(), stop)
    times = np.bincount(row, minlength=len(counts))
    by_stop = (times > 0) & ((visit < 0) | conflict)
    visit[by_stop] = found[(np.cumsum(times) - times)[by_stop]]
    return times > 0, conflict, by_stop & (times > 1)


def _on_loops(
    visits: Visits, counts: pd.DataFrame, visit: Int64s, repeated: Flags, findings: list[Finding]
) -> tuple[Int64s, Int64s]:
    """Pairs of row and visit. At a stop that a run makes twice, the row takes the visit closest to its neighbour.

    Without a neighbour to go by, it takes every visit: too many pods there, but never too few.
    """
    if not repeated.any():
        return np.arange(len(counts)), visit
    run = counts["run"].to_numpy()
    forward = counts["previous"].to_numpy() >= 0
    neighbour = np.where(forward, counts["previous"], counts["next"])
    row, candidate = visits.stops.visits_to(run, np.where(visit >= 0, counts["stop"], -1))
    pair, other = visits.stops.visits_to(run[row], neighbour[row])
    steps = np.where(forward[row[pair]], 1, -1) * (candidate[pair] - other)
    gap, closest = np.full(len(row), np.inf), np.full(len(counts), np.inf)
    np.minimum.at(gap, pair[steps > 0], steps[steps > 0])
    np.minimum.at(closest, row, gap)
    checked = np.unique(row[pair])
    out_of_order = pd.Series(np.isinf(closest[checked])).groupby(run[checked]).mean()
    sorted_by_stop = repeated & (neighbour == counts["stop"].to_numpy()) & (closest > 1)
    shuffled = np.isin(run, [*out_of_order.index[out_of_order > _OUT_OF_ORDER_SHARE], *run[sorted_by_stop]])
    chosen = repeated[row] & ((gap == closest[row]) | shuffled[row])
    unclear = np.bincount(row[chosen], minlength=len(counts)) > 1
    message = "Applied {} at a stop that the trip makes twice to each visit, as nothing tells them apart"
    _note(findings, "loads_on_loops", counts, unclear, message)
    return np.append(np.flatnonzero(~repeated), row[chosen]), np.append(visit[~repeated], candidate[chosen])


def _note(
    findings: list[Finding],
    kind: str,
    counts: pd.DataFrame,
    chosen: Flags,
    message: str,
    hint: str = "",
    *,
    warning: bool = True,
) -> None:
    """Tell of the rows of the table for which ``chosen`` holds on every run that they may belong to."""
    row = counts["row"].to_numpy()
    if chosen.any() and len(rows := counts[chosen & ~np.isin(row, row[~chosen])].drop_duplicates("row")):
        shown = ", ".join(_describe(row) for row in rows.head(3).to_dict("records"))
        more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
        findings.append(
            Finding(kind, f"{message.format(counted(len(rows), 'count'))}: {shown}{more}.{hint}", len(rows), warning)
        )


def _describe(row: dict[Hashable, Any]) -> str:
    stop = f" stop {quoted(row['stop_id'])}" if row["stop_id"] else ""
    sequence = "" if np.isnan(row["stop_sequence"]) else f" sequence {row['stop_sequence']:.0f}"
    return f"trip {quoted(trip_name(row))}{stop}{sequence}"


def trip_name(row: dict[Hashable, Any]) -> str:
    """Its id, or else its line and start."""
    start = "" if np.isnan(row["start_time"]) else f" at {clock(int(row['start_time']))}"
    return str(row["trip_id"] or f"{row['route_id'] or row['line']}{start}")
