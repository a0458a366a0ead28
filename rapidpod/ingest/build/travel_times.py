"""The user's travel times, as a full matrix that obeys the triangle inequality."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Floats, Int32s, Int64s
from rapidpod.ingest.build.travel_table import TravelTable
from rapidpod.ingest.build.travel_units import checked_unit
from rapidpod.ingest.ids import why_unmatched
from rapidpod.ingest.stops import flat_map
from rapidpod.ingest.tables.bad_rows import settle
from rapidpod.model.rules import DAY_S
from rapidpod.model.travel import UNREACHABLE_S, StreetGrid, close_under_shortest_paths
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples, file_name, quoted

_UNKNOWN = -1
_TOO_FAST_KPH, _TOO_SLOW_KPH = 150, 2
_NEARBY_M = 300  # a router may put two stops this close on one spot of a street


def travel_matrix(
    table: TravelTable,
    stations: pd.DataFrame,
    stop_ids: "pd.Index[str] | None",
    grid: StreetGrid,
    by_street: Int32s | None,
    findings: list[Finding],
) -> Int32s:
    """Seconds between ``stations``: the table's where it has them, and elsewhere the streets' or the default rule's."""
    origin, target, seconds = _listed_pairs(table, stations, stop_ids, findings)
    lat, lon = stations["stop_lat"].to_numpy(), stations["stop_lon"].to_numpy()
    others = len(stations) * (len(stations) - 1) - len(seconds)
    matrix = grid.seconds(np.nan_to_num(lat), np.nan_to_num(lon)) if by_street is None else by_street
    matrix[np.isnan(lat)] = matrix[:, np.isnan(lat)] = _UNKNOWN
    np.fill_diagonal(matrix, 0)
    matrix[origin, target] = seconds
    if matrix.min() == _UNKNOWN:
        start, end = (quoted(stations.index[side]) for side in divmod(int(matrix.argmin()), len(matrix)))
        raise InputError(
            f"{table.name} lacks {counted(int((matrix == _UNKNOWN).sum()), 'pair')} of stations, such as {start} to "
            f"{end}, and the default rule needs both places. Add those rows, or give the stops' stop_lat and stop_lon."
        )
    how = f"at {grid.speed_kph:g} km/h, on a grid of streets" if by_street is None else "by the map"
    rest = f"; the other {'one is' if others == 1 else f'{others:,} are'} driven {how}" if others else ""
    message = (
        f"{file_name(table.name)} gives travel times for {counted(len(seconds), 'ordered pair')} of stations{rest}."
    )
    findings.append(Finding("travel_times", message, len(seconds)))
    direct = matrix.copy()
    close_under_shortest_paths(matrix)
    if shortened := int(np.count_nonzero(matrix < direct)):
        listed = int(np.count_nonzero(matrix[origin, target] < seconds))
        message = (
            f"A way through other stations shortened {counted(shortened, 'travel time')}, {listed:,} of them listed."
        )
        findings.append(Finding("travel_times_shortened", message, shortened))
    return matrix


def _listed_pairs(
    travel: TravelTable, stations: pd.DataFrame, stop_ids: "pd.Index[str] | None", findings: list[Finding]
) -> tuple[Int64s, Int64s, Int32s]:
    """Each listed pair of distinct stations once, with its whole seconds."""
    table, ids, named = travel.table, stations.index, travel.ids
    sides = (travel.origin, travel.target)
    origin, target = (ids.get_indexer(pd.Index(values))[codes].astype(np.int64) for codes, values in sides)
    used = (origin >= 0) & (target >= 0) & (origin != target)
    others = named.difference(ids)
    unknown = others if stop_ids is None else others.difference(stop_ids)
    hint = why_unmatched(unknown, ids, table.name, "the stops")
    if not used.any() and len(ids) > 1:
        settle(table, np.ones_like(used))
        shown = others if len(others) else named
        raise InputError(
            f"No row of {table.name} joins two stations: its ids look like {examples(shown[:3])}, and theirs like "
            f"{examples(ids[:3])}.{hint or ' List the stops where pod routes start or end.'}"
        )
    if len(others):
        strange = bool(hint) or (stop_ids is not None and len(unknown) > 0)
        message = f"Left out the travel times of {counted(len(others), 'id')} where no route starts or ends"
        message += f", of which {len(unknown):,} match no stop: {examples(unknown)}.{hint}" if strange else "."
        findings.append(Finding("travel_times_unused", message, len(others), warning=strange))
    places = flat_map(stations)
    metres = np.abs(places[origin] - places[target])
    telling = used & (metres > _NEARBY_M) & (travel.times > 0) & bool(travel.unit.cure)
    travel = replace(
        travel, unit=checked_unit(travel.unit, travel.times[telling], metres[telling], table.name, findings)
    )
    seconds = np.clip(np.ceil(np.nan_to_num(travel.seconds, nan=UNREACHABLE_S)), 1, UNREACHABLE_S).astype(np.int32)
    pairs = pd.DataFrame({"pair": np.where(used, origin * len(ids) + target, -1), "seconds": seconds})
    if (again := used & pairs["pair"].duplicated().to_numpy()).any():
        torn = again & ~pairs.duplicated().to_numpy()
        table.refuse(torn, travel.column, "differs from an earlier row for the same pair. Delete one of the two.")
    # A blank id beside a station's may have been another station's.
    blank_from, blank_to = ((values == "")[codes] for codes, values in sides)
    findings += settle(table, used | (blank_from & (target >= 0)) | (blank_to & (origin >= 0)))
    rows = np.flatnonzero(used & ~again)
    findings += _no_way(travel, rows) + _odd_speeds(travel, rows, metres[rows])
    return origin[rows], target[rows], seconds[rows]


def _pair(travel: TravelTable, row: int) -> str:
    origin, target = (quoted(values[codes[row]]) for codes, values in (travel.origin, travel.target))
    return f"{origin} to {target} ({travel.table.position(row)})"


def _no_way(travel: TravelTable, rows: Int64s) -> list[Finding]:
    """The finding on blank times, of which those in ``rows`` are between stations."""
    name, blank = file_name(travel.name), np.flatnonzero(np.isnan(travel.times) & ~travel.table.bad)
    origin, target = (values[codes[blank]] for codes, values in (travel.origin, travel.target))
    if len(used := rows[np.isnan(travel.times[rows])]):
        message = (
            f"{name} leaves the time blank for {counted(len(used), 'pair')} of stations, such as "
            f"{_pair(travel, used[0])}. That was read as no way: pods go round by other stations, or not at all."
        )
        return [Finding("travel_times_blank", message, len(used), warning=True)]
    count = int((origin != target).sum())
    message = f"{name} leaves the time blank, which means no way, for {counted(count, 'pair')} that no pod needs."
    return [Finding("travel_times_blank", message, count)] if count else []


def _odd_speeds(travel: TravelTable, rows: Int64s, metres: Floats) -> list[Finding]:
    """Warn of times that no vehicle could keep, which mostly come from a wrong unit or a zero for no way."""
    seconds = travel.seconds.astype(np.float32)[rows]
    far = (metres > _NEARBY_M) & (seconds < DAY_S)
    fast = far & (3.6 * metres > _TOO_FAST_KPH * (seconds + min(travel.unit.seconds, 60) / 2))
    fast |= np.isnan(metres) & (seconds == 0) & (4 * np.count_nonzero(seconds == 0) > len(rows))
    slow = far & (3.6 * metres < _TOO_SLOW_KPH * seconds)
    slow &= 2 * slow.sum() > far.sum()  # a few are detours, as round a river
    findings = []
    for kind, marks, what in (("fast", fast, "an impossible speed"), ("slow", slow, "less than a walking speed")):
        if count := int(marks.sum()):
            at = int(marks.argmax())
            way = "" if np.isnan(metres[at]) else f" for {metres[at] / 1000:,.1f} km"
            speed = f", or {3.6 * metres[at] / seconds[at]:,.{0 if kind == 'fast' else 1}f} km/h" if seconds[at] else ""
            cure = (
                f"The times were read as {travel.unit.name}; call their column seconds, minutes or hours as fits."
                if seconds[at]
                else "For no way, leave the time blank."
            )
            message = (
                f"{file_name(travel.name)} gives {what} for {counted(count, 'pair')}: "
                f"{_pair(travel, rows[at])} takes {seconds[at]:,.6g} s{way}{speed}. {cure}"
            )
            findings.append(Finding(f"travel_times_too_{kind}", message, count, warning=True))
    return findings
