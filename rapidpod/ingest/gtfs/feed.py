"""The tables of one feed, and what was found while reading them."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Int64s
from rapidpod.ingest.gtfs.packing import find_tables
from rapidpod.ingest.ids import why_unmatched
from rapidpod.ingest.tables.read import read_table
from rapidpod.ingest.tables.rows import Texts
from rapidpod.ingest.tables.table import Table
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.language import common_language
from rapidpod.support.wording import counted, examples, file_name


class Feed:
    """A GTFS zip or folder. Only the tables that are asked for are read, so a broken other one does no harm.

    They are read as tolerant tables, and kept in ``tables`` until it is known which of their rows are used.
    """

    def __init__(self, path: Path, name: str, encoding: str | None, *, alone: bool) -> None:
        self.path, self.name, self.encoding = path, name, encoding
        self._label = "" if alone else f"Feed {name}: "
        self.findings: list[Finding] = []
        self.sources = find_tables(path)
        self.tables: dict[str, Table] = {}

    def aside(self) -> "Feed":
        """The same feed with findings of its own, for another thread to read from."""
        other = copy.copy(self)
        other.findings = []
        return other

    def table(self, name: str, *columns: str) -> Table:
        """A table that must have rows, and these columns."""
        if (table := self.optional_table(name, *columns)) is None:
            problem = "has no rows in" if name in self.sources else "has no"
            raise InputError(f"{self.path} {problem} {name}.txt, which a GTFS feed needs. Get the complete feed.")
        return table

    def optional_table(self, name: str, *columns: str) -> Table | None:
        """A table with these columns, or None if it is absent or empty."""
        if name not in self.sources:
            return None
        table = read_table(self.sources[name], expect=columns, encoding=self.encoding, tolerant=True)
        # One line that is no header is a row that has lost it, and must not pass for an empty table.
        if not len(table) and (len(table.header) < 2 or any(column in table for column in columns)):
            return None
        table.require(*columns)
        self.adopt(table.findings)
        self.tables[name] = table
        return table

    def adopt(self, findings: Iterable[Finding]) -> None:
        """Record findings as this feed's."""
        self.findings += [replace(found, message=self._label + found.message) for found in findings]

    def note(self, kind: str, message: str, count: int, *, warning: bool = True) -> None:
        """Record a finding, unless it concerns nothing."""
        if count:
            self.findings.append(Finding(kind, self._label + message, count, warning))

    def match(self, table: Table, column: str, known: Texts, home: str, *, optional: bool = False) -> Int64s:
        """Look up each row's id among the ids of table ``home``. Those not there give -1 and a finding.

        If none is there, that is an error, unless the table is ``optional`` and its ids are not even alike.
        """
        codes, values = table.coded(column)
        ids = pd.Index(known, dtype=object)
        first = np.arange(len(ids)) if ids.is_unique else np.flatnonzero(~ids.duplicated())
        found = np.append(first, -1)[(ids if ids.is_unique else ids[first]).get_indexer(pd.Index(values, dtype=object))]
        if len(unknown := values[found < 0]):
            hint = why_unmatched(unknown, known, table.name, home)
            if len(unknown) == len(values) and (hint or not optional):
                raise InputError(
                    f"No {column} of {table.name} ({examples(values)}) is in {home} ({examples(known)})."
                    f"{hint or ' Check that both come from the same feed.'}"
                )
            rows = counted(int((found[codes] < 0).sum()), "row")
            message = f"Left out {rows} of {file_name(table.name)} whose {column} is not in {home}"
            self.note(f"unknown_{column}", f"{message}: {examples(unknown)}.{hint}", len(unknown))
        return np.asarray(found[codes], dtype=np.int64)

    def language(self) -> str | None:
        """The language of the feed's names, if it states one well."""
        stated = self._stated("feed_info", "feed_lang") or self._stated("agency", "agency_lang")
        return common_language({tag.replace("_", "-") for tag in stated}) if stated else None

    def timezone(self) -> str | None:
        """That of the first agency."""
        return next(iter(self._stated("agency", "agency_timezone")), None)

    def _stated(self, name: str, column: str) -> list[str]:
        """The values of a column that planning does not need, so that a broken table only leaves them unknown."""
        try:
            table = read_table(self.sources[name], expect=[column], encoding=self.encoding, tolerant=True)
            return [text for text in table.text(column)[~table.bad] if text]
        except (KeyError, InputError):
            return []


def without_repeats(table: Table, key: str, *details: str) -> Table:
    """The table without rows that repeat a ``key`` and its ``details``. Rows that disagree stay, and are all bad."""
    ids = table.coded_ids(key)
    columns = {key: ids.codes} | {name: table.coded(name).codes for name in details}
    if len(ids.values) == len(table):
        return table
    rows = pd.DataFrame(columns)
    distinct = ~rows.duplicated().to_numpy()
    table, keys = table.take(distinct), rows[key][distinct]
    cure = "with other values. Delete one of its rows."
    table.refuse(keys.duplicated().to_numpy(), key, f"is listed again, {cure}")
    table.refuse(keys.duplicated(keep="last").to_numpy(), key, f"is listed again further down, {cure}")
    return table
