"""Rows of text that know their places in the file, and what is wrong with them."""

import dataclasses
import difflib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from rapidpod.compute.jit import Flags, Int64s
from rapidpod.ingest.tables.cells import Cells, Fault, column_key
from rapidpod.ingest.tables.columns import Encoded, encode, is_blank
from rapidpod.ingest.tables.matrix import melted
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples, quoted

Texts: TypeAlias = NDArray[np.object_]


class Coded(NamedTuple):
    """A column of text: row ``i`` holds ``values[codes[i]]``. The values are distinct, and all of them occur."""

    codes: Int64s
    values: Texts


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of trimmed text. Column names match whatever their case, spaces and punctuation.

    An absent column reads as blank wherever blanks are allowed, and is an error elsewhere.
    """

    name: str
    _cells: Cells
    _rows: Int64s | None  # None for all of them
    _encoded: dict[int, Encoded]  # whole columns by position, shared with the tables taken from this one
    _faults: list[Fault] | None = None  # of a tolerant table, and shared likewise

    @classmethod
    def of(cls, name: str, cells: Cells, expect: Collection[str], *, tolerant: bool) -> Self:
        """The rows that are not empty."""
        rows, keys = cls(name, cells, None, {}, list(cells.faults) if tolerant else None), set(map(column_key, expect))
        if cells.faults and not tolerant:
            raise InputError(f"{rows.place(cells.faults[0].rows[0])}: {cells.faults[0].complaint}")
        empty = np.ones(len(rows), dtype=np.bool_)
        # One column usually settles it, so begin with those that will be needed anyway.
        for position in sorted(range(len(cells.columns)), key=lambda at: column_key(cells.header[at]) not in keys):
            if empty.any():
                codes, values = rows._whole_column(position)
                empty &= is_blank(values)[codes]
        return rows.take(~empty)

    def __len__(self) -> int:
        return len(self._cells.positions if self._rows is None else self._rows)

    def __contains__(self, column: str) -> bool:
        return bool(self._positions(column))

    @property
    def header(self) -> list[str]:
        """The column names as written."""
        return [name for name in self._cells.header if name]

    @property
    def described(self) -> str:
        """``its columns are ...``, for a message about one that it lacks."""
        return f"its columns are {examples(self.header, 12)}" if self.header else "it is empty"

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What was guessed or repaired to read the file."""
        return self._cells.findings

    def require(self, *columns: str) -> None:
        """Refuse the table unless it has all of these columns."""
        if absent := [column for column in columns if column not in self]:
            raise InputError(
                f"{self.name} has no column {', '.join(absent)}; {self.described}. It needs {', '.join(columns)}."
            )

    def others(self, columns: Collection[str]) -> list[str]:
        """The named columns, as written, that are none of these."""
        known = set(map(column_key, columns))
        return [name for name in self.header if name.strip() and column_key(name) not in known]

    def near_misses(self, columns: Collection[str]) -> dict[str, str]:
        """Columns as written that are none of these, each with the absent one that it resembles."""
        absent = [column for column in columns if column not in self]
        guesses = {name: difflib.get_close_matches(name.casefold(), absent, 1, 0.7) for name in self.others(columns)}
        return {name: close[0] for name, close in guesses.items() if close}

    def take(self, rows: Flags | Int64s) -> Self:
        """The table of some rows, chosen by mask or number. Messages still give their places in the file."""
        if rows.dtype == np.bool_ and rows.all():
            return self
        return dataclasses.replace(self, _rows=self._own[rows])

    def strict(self) -> Self:
        """The same rows, of a table that raises at once."""
        return dataclasses.replace(self, _faults=None)

    def melted(self, *header: str) -> tuple[Self, str]:
        """The table taken for a matrix, as by `matrix.melted`. The result is tolerant."""
        cells, corner = melted(self._cells, self.name, list(header))
        filled = np.resize(np.isin(np.arange(len(self._cells.positions)), self._own), len(cells.positions))
        return type(self)(self.name, cells, None, {}, list(cells.faults)).take(filled), corner

    def with_constants(self, values: Mapping[str, str]) -> Self:
        """The table with further columns, each of one value."""
        added = [pa.chunked_array([pa.repeat(value, len(self._cells.positions))]) for value in values.values()]
        header, columns = [*self._cells.header, *values], [*self._cells.columns, *added]
        return dataclasses.replace(self, _cells=dataclasses.replace(self._cells, header=header, columns=columns))

    def position(self, row: int) -> str:
        """Where a row is in the file: ``line 7``."""
        return f"{self._cells.unit} {self._cells.positions[row if self._rows is None else self._rows[row]]}"

    def place(self, row: int) -> str:
        """Where a row is, for a message: ``stops.txt, line 7``."""
        return f"{self.name}, {self.position(row)}"

    def refuse(self, bad: Flags, column: str, complaint: str) -> None:
        """If any row is ``bad``, raise ``<place>: <column> <value> <complaint>`` for the first, unless tolerant."""
        if bad.any():
            if self._faults is None:
                raise InputError(f"{self.name}, {self._told(bad, column, complaint)}")
            self._faults.append(Fault(self._own[bad], column, complaint))

    @property
    def bad(self) -> Flags:
        """Mark the rows of a tolerant table in which a fault has been found so far."""
        if not self._faults:
            return np.zeros(len(self), dtype=np.bool_)
        return np.isin(self._own, np.concatenate([fault.rows for fault in self._faults]))

    def first_fault(self, among: Flags, *, brief: bool = False) -> str | None:
        """``line 7: <column> <value> <complaint>`` for one of these rows. ``brief`` leaves out the cure."""
        for rows, column, complaint in self._faults or ():
            if (bad := among & np.isin(self._own, rows)).any():
                if brief:
                    return self._told(bad & (bad.cumsum() == 1), column, complaint.partition(". ")[0].rstrip(".") + ".")
                return self._told(bad, column, complaint)
        return None

    def _told(self, bad: Flags, column: str, complaint: str) -> str:
        row, others = int(bad.argmax()), int(bad.sum()) - 1
        value = self.text(column)[row] if column else ""
        more = f" The same goes for {counted(others, 'more row')}." if others else ""
        return f"{self.position(row)}: {' '.join(filter(None, [column, value and quoted(value), complaint]))}{more}"

    @property
    def _own(self) -> Int64s:
        return np.arange(len(self)) if self._rows is None else self._rows

    def coded(self, column: str) -> Coded:
        """A column as codes into its distinct values, for work that needs doing only once per value."""
        codes, values = self._column(column)
        return Coded(codes, values.to_numpy(zero_copy_only=False))

    def text(self, column: str) -> Texts:
        """A column of text, in which blanks are empty strings."""
        codes, values = self.coded(column)
        return values[codes]

    def series(self, column: str, *, blanks: bool = True) -> "pd.Series[str]":
        """Like `text`, or `ids` if it may have no ``blanks``, for a frame. It takes no detour by Python's strings."""
        if not blanks:
            self._refuse_blanks(column)
        codes, values = self._column(column)
        return pd.Series(values.to_pandas().array.take(codes), copy=False)

    def alike(self, *columns: str) -> bool:
        """Whether some columns of a file are sure to hold the same text. It is far quicker than converting them."""
        self.require(*columns)
        first, *others = (self._cells.columns[at] for column in columns for at in self._positions(column))
        return isinstance(first, pa.ChunkedArray) and all(first.equals(other) for other in others)

    def coded_ids(self, column: str) -> Coded:
        """Like `coded`, for a column that must have no blank."""
        self._refuse_blanks(column)
        return self.coded(column)

    def ids(self, column: str) -> Texts:
        """A column of text with no blank."""
        codes, values = self.coded_ids(column)
        return values[codes]

    def _refuse_blanks(self, column: str) -> None:
        self.require(column)
        codes, values = self._column(column)
        self.refuse(is_blank(values)[codes], column, "is blank. Fill it in, or delete the row.")

    def _positions(self, column: str) -> list[int]:
        key = column_key(column)
        return [position for position, name in enumerate(self._cells.header) if column_key(name) == key]

    def _whole_column(self, position: int) -> Encoded:
        if position not in self._encoded:
            self._encoded[position] = encode(self._cells.columns[position])
        return self._encoded[position]

    def _column(self, column: str) -> Encoded:
        positions = self._positions(column)
        if not positions:
            return Encoded(np.zeros(len(self), dtype=np.int64), pa.array([""][: len(self)], pa.string()))
        first, *others = (
            whole if self._rows is None else whole.take(self._rows) for whole in map(self._whole_column, positions)
        )
        if not all(first.values.take(first.codes).equals(other.values.take(other.codes)) for other in others):
            raise InputError(f"{self.name} has {len(positions)} columns called {column} that differ. Keep one.")
        return first
