"""One pass over the files and frames of loads, which hands each to the reader of its format."""

import itertools
import logging
import re
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path

import pandas as pd

from rapidpod.compute.device import Frame
from rapidpod.ingest.loads import partitions, realtime, ride, tables, tides
from rapidpod.ingest.loads.files import File, files_in
from rapidpod.ingest.loads.formats import HEADER_NAMES, table_format
from rapidpod.ingest.loads.notes import Notes
from rapidpod.ingest.loads.report import Report
from rapidpod.ingest.loads.snapshot import parse_snapshot, snapshot_syntax
from rapidpod.ingest.tables.decoding import check_encoding
from rapidpod.ingest.tables.read import read_table
from rapidpod.ingest.tables.sources import Source, as_path
from rapidpod.ingest.tables.table import Table
from rapidpod.support.errors import InputError
from rapidpod.support.files import PathArg
from rapidpod.support.wording import counted

_log = logging.getLogger(__name__)

_REPORTS_AT_ONCE = 20_000
_SNAPSHOT_NAME = re.compile(r".*\.(pb|pbf|json)(\.gz)?", re.IGNORECASE)
_COMPANION_NAME = re.compile(r"trips_performed|trip_capacity", re.IGNORECASE)
_MAIN_NAME = re.compile(r"stop_visits|board_alight", re.IGNORECASE)


class Reader:
    """Yields the rows of some sources, and keeps only tallies. ``name`` is what messages call the sources."""

    def __init__(
        self,
        sources: list[PathArg | Frame],
        percentile: float,
        vehicle_capacity: float | None,
        columns: Mapping[str, str],
        encoding: str | None,
    ) -> None:
        tables.check_columns(columns)
        self._sources = sources
        one_path = len(sources) == 1 and isinstance(sources[0], str | PathLike)
        self.name = str(sources[0]) if one_path else "the loads given"
        # An undated table is a day by its name, so several frames need a name each.
        self._frame_names = {id(source): f"loads[{at}]" for at, source in enumerate(sources) if len(sources) > 1}
        self.notes = Notes(vehicle_capacity)
        self.formats: dict[str, None] = {}
        self._percentile, self._columns, self._encoding = percentile, columns, check_encoding(encoding)
        self._files_read = 0
        self._reports: list[Report] = []
        # GTFS-ride and TIDES need companion tables, which may come after them.
        self._companions: dict[str, dict[str, pd.DataFrame]] = {"trips_performed": {}, "trip_capacity": {}}
        self._waiting: list[Source | Frame] = []
        self._searched: set[Path] = set()

    def rows(self) -> Iterator[pd.DataFrame]:
        for source in [as_path(source) if isinstance(source, str | PathLike) else source for source in self._sources]:
            if isinstance(source, Path):
                yield from self._path_rows(source)
            else:
                yield from self._table_rows(source, self._table(source), named=True)
        yield from self._report_rows()
        for whole, parts in itertools.groupby(self._waiting, partitions.whole_of):
            if whole is None:
                yield from (self._counter_rows(self._table(part)) for part in parts)
            else:
                yield self._counter_rows(partitions.joined([self._table(part) for part in parts], whole))

    def _path_rows(self, path: Path) -> Iterator[pd.DataFrame]:
        waiting, others, first_other, complaint = len(self._waiting), 0, "", ""
        for file in files_in(path):
            self._files_read += 1
            _log.info(f"Reading loads: {counted(self._files_read, 'file')}")
            named = file.member is None and file.path == path
            table = self._open(file, named)
            if table is not None and (named or table_format(table, self._columns)):
                yield from self._table_rows(Source(file.path, file.member), table, named=named)
            elif table is not None:
                if not others:
                    first_other, complaint = table.name, str(tables.not_loads(table, self._columns))
                others += 1
            elif len(self._reports) >= _REPORTS_AT_ONCE:
                yield from self._report_rows()
        if len(self._waiting) > waiting and path.is_dir() and _MAIN_NAME.match(path.name):
            self._look_beside(path)
        # GTFS-ride and TIDES come with tables of other things.
        kind = "other_load_files" if len(self._waiting) == waiting else "other_tables"
        self.notes.add(kind, others, file=first_other, about=complaint)

    def _open(self, file: File, named: bool) -> Table | None:
        """The file's table. A snapshot is taken in instead, and a file that may be skipped is, if unreadable."""
        skippable = not named or bool(_SNAPSHOT_NAME.fullmatch(file.path.name))
        try:
            content = file.read()
            if content and not (snapshot_syntax(content) or _SNAPSHOT_NAME.fullmatch(file.member or file.path.name)):
                return self._table(file)
            skippable = True
            self._take_snapshot(content, str(file))
        except InputError as error:
            if not skippable:
                raise
            self.notes.add("unreadable_load_files", file=str(file), about=str(error))
        return None

    def _take_snapshot(self, content: bytes, name: str) -> None:
        try:
            snapshot = parse_snapshot(content)
        except InputError as error:
            raise InputError(f"{name}: {error}.") from error
        self.formats[snapshot.format] = None
        self._reports += snapshot.reports
        self.notes.add("snapshots_without_vehicles", not snapshot.reports, file=name)

    def _report_rows(self) -> Iterator[pd.DataFrame]:
        if self._reports:
            reports, self._reports = self._reports, []
            yield realtime.report_rows(reports, self.notes)

    def _table(self, source: Frame) -> Table:
        expect, what = (*HEADER_NAMES, *self._columns.values()), self._frame_names.get(id(source), "loads")
        table = read_table(source, expect=expect, encoding=self._encoding, what=what, tolerant=True)
        return partitions.with_partitions(table, source) if isinstance(source, Source) else table

    def _table_rows(self, source: Frame, table: Table, *, named: bool) -> Iterator[pd.DataFrame]:
        kind = table_format(table, self._columns)
        if kind is None:
            raise tables.not_loads(table, self._columns)
        if kind in self._companions:
            self._take_companion(table)
            return
        self.notes.adopt(table.findings)
        self.formats["a table" if kind == "table" else kind] = None
        if kind == "table":
            yield tables.plain_rows(table, self._columns, self._percentile, self.notes)
        elif kind == "SIRI":
            yield realtime.siri_table_rows(table, self.notes)
        elif kind == "GTFS-realtime":
            yield realtime.position_table_rows(table, self._columns, self.notes)
        else:
            self._waiting.append(source)
            if named and isinstance(source, Source):
                self._look_beside(source.path)

    def _look_beside(self, path: Path) -> None:
        """Take the companions of a table that was named alone from its folder."""
        if path.parent not in self._searched:
            self._searched.add(path.parent)
            for other in sorted(path.parent.glob("*")):
                for file in files_in(other) if _COMPANION_NAME.match(other.name) else ():
                    self._take_companion(self._table(file))

    def _take_companion(self, table: Table) -> None:
        kind = table_format(table, self._columns)
        if kind in self._companions and table.name not in self._companions[kind]:
            self.notes.adopt(table.findings)
            read = tides.trips_performed if kind == "trips_performed" else ride.capacities
            self._companions[kind][table.name] = read(table, self.notes)

    def _counter_rows(self, table: Table) -> pd.DataFrame:
        if table_format(table, self._columns) == "TIDES":
            return tides.tides_rows(table, [*self._companions["trips_performed"].values()], self.notes)
        return ride.ride_rows(table, [*self._companions["trip_capacity"].values()], self._percentile, self.notes)
