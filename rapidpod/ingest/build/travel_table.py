"""Reading a table of travel times as routers write it: a row for each pair, or a matrix."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Floats
from rapidpod.ingest.build.travel_units import Unit, matrix_unit, named_unit, names_times, time_column
from rapidpod.ingest.ids import why_unmatched
from rapidpod.ingest.tables.delimited import JsonError
from rapidpod.ingest.tables.read import TableArg, read_table
from rapidpod.ingest.tables.rows import Coded
from rapidpod.ingest.tables.table import Table
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding

# ArcGIS numbers the places itself in OriginID, so names come before ids. Positions in a request are never ids.
_SIDES = [
    (origin + ending, target + ending)
    for origin, target in (
        ("from", "to"),
        ("origin", "destination"),
        ("origin", "dest"),
        ("source", "target"),
        ("source", "destination"),
        ("start", "end"),
        ("src", "dst"),
    )
    for ending in ("_stop_id", "_stop", "_id", "")
]
_SIDES = [("from_id", "to_id"), ("OriginName", "DestinationName"), *_SIDES]
_NO_WAY = ("Inf", "inf", "Infinity", "infinity", "\u221e")
_DURATION = r"^(\d days? )?\d+:\d\d:\d\d"
_LAYOUTS = "a row for each pair under from_id, to_id, seconds, or a matrix with stop ids down and across"


@dataclass(frozen=True)
class TravelTable:
    """A row for each pair. ``table`` is tolerant, and is settled once the stations are known."""

    table: Table
    origin: Coded
    target: Coded
    column: str
    times: Floats  # NaN where there is no way
    unit: Unit

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def ids(self) -> "pd.Index[str]":
        """All that it names."""
        named: pd.Index[str] = pd.Index(np.concatenate([self.origin.values, self.target.values])).unique()
        return named.drop([""], errors="ignore")

    @property
    def seconds(self) -> Floats:
        """Rounded, or else 0.1 hours would be a hair over 360 seconds, and so become 361."""
        return np.round(np.minimum(self.times, 1e9) * self.unit.seconds, 6)


def read_travel_table(source: TableArg, encoding: str | None, findings: list[Finding]) -> TravelTable:
    """Read either layout."""
    table = _read(source, encoding)
    sides = next((pair for pair in _SIDES if all(column in table for column in pair)), None)
    if sides is None and isinstance(source, pd.DataFrame) and not isinstance(source.index, pd.RangeIndex):
        table = _read(source.rename_axis("from_id") if source.index.names == [None] else source, None)
    findings += table.findings
    if sides is None:
        table, unit = _from_matrix(table)
        sides, column = ("from_id", "to_id"), "time"
    else:
        column, unit = time_column(table)
    if not len(table):
        raise InputError(f"{table.name} has no rows. Fill it in, or leave the travel times out.")
    origin, target = (_unescaped(table.coded_ids(side)) for side in sides)
    if table.mostly(column, _DURATION):
        return TravelTable(table, origin, target, column, table.times(column, missing=True), Unit("seconds"))
    return TravelTable(table, origin, target, column, table.numbers(column, missing=True, low=0, blanks=_NO_WAY), unit)


def _unescaped(ids: Coded) -> Coded:
    """A table that we saved has an apostrophe before ids such as -5, lest a spreadsheet run them."""
    if any(re.match("[-=+@]|'(?![-=+@'])", name) for name in ids.values):  # not ours, so apostrophes belong to the ids
        return ids
    return ids._replace(values=np.array([re.sub("^'(?=[-=+@'])", "", name) for name in ids.values], dtype=object))


def _read(source: TableArg, encoding: str | None) -> Table:
    expect = {"seconds", "minutes", *(column for pair in _SIDES for column in pair)}
    try:
        return read_table(source, expect=expect, encoding=encoding, what="travel times", tolerant=True)
    except JsonError as error:
        raise InputError(
            f"{error.name} is JSON. A router's answer, such as OSRM's or Valhalla's, holds no stop ids, only the order "
            f"of your request. Save its times as a table with the ids: {_LAYOUTS}."
        ) from error


def _from_matrix(table: Table) -> tuple[Table, Unit]:
    """A row for each cell of a matrix, and their unit."""
    pairs, corner = table.melted("from_id", "to_id", "time")
    down, across = (pd.Index(pairs.coded(side).values) for side in ("from_id", "to_id"))
    square = 2 * across.isin(down).sum() > min(len(across), len(down)) or why_unmatched(across, down, "", "")
    if not len(across) or any(map(names_times, across)) or not (square or corner == "" or named_unit(corner)):
        raise InputError(f"{table.name} has no columns from_id and to_id; {table.described}. It needs {_LAYOUTS}.")
    return pairs, matrix_unit(corner)
