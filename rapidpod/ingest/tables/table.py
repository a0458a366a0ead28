"""A table's columns as numbers, times and dates. Each distinct value is converted once."""

import dataclasses
import math
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rapidpod.compute.jit import Floats, Int64s
from rapidpod.ingest import limits
from rapidpod.ingest.tables import spellings
from rapidpod.ingest.tables.columns import is_blank, is_in
from rapidpod.ingest.tables.kinds import Kind
from rapidpod.ingest.tables.rows import Rows

# These mean "no value" where a number, time or date belongs. As ids they are ordinary text.
_BLANKS = ("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "None")
_LARGEST_WHOLE = 2**53


class Table(Rows):
    """Rows whose columns can be converted. A value that cannot is refused, with its place."""

    def mostly(self, column: str, pattern: str) -> bool:
        """Whether most of a column's distinct values, blanks aside, fit a regular expression."""
        values = self._column(column).values
        fitting = np.count_nonzero(pc.match_substring_regex(values, pattern))
        return bool(2 * fitting > np.count_nonzero(~is_in(values, _BLANKS)))

    def numbers(
        self,
        column: str,
        *,
        missing: bool = False,
        low: float = -math.inf,
        high: float = math.inf,
        whole: bool = False,
        blanks: Collection[str] = (),
        unit: str = "",
    ) -> Floats:
        """Finite numbers from ``low`` to ``high``. With ``missing``, blanks are allowed and become NaN.

        ``blanks`` are further words for no value. ``unit`` is a regular expression for what may stand around a number.
        """
        kind = "a whole number" if whole else "a number"
        if high < _LARGEST_WHOLE:
            kind += f" from {low:,.10g} to {high:,.10g}"
        elif low > -_LARGEST_WHOLE:
            kind += f" of {low:,.10g} or more"
        # Semicolons come with decimal commas, and decimal points with everything else.
        usual, other = spellings.decimal_point, spellings.decimal_comma
        if self._cells.delimiter == ";":
            usual, other = other, usual
        mark = "." if self._cells.delimiter == ";" else ","
        doubt = f"could have {mark!r} as a decimal mark or between thousands. Save it with no thousands separator."
        return self._convert(column, Kind(kind, (usual, other), low, high, whole, doubt, mark, unit), missing, blanks)

    def integers(
        self, column: str, *, default: int | None = None, low: int = -_LARGEST_WHOLE, high: int = _LARGEST_WHOLE
    ) -> Int64s:
        """Whole numbers from ``low`` to ``high``. Blanks are allowed if there is a ``default`` for them."""
        numbers = self.numbers(column, missing=default is not None, low=low, high=high, whole=True)
        numbers[np.isnan(numbers)] = default or 0
        return numbers.astype(np.int64)

    def times(self, column: str, *, missing: bool = False, seconds: bool = False) -> Floats:
        """Whole seconds of the service day, NaN where blank. With ``seconds``, a bare whole number is one too."""
        if (plain := self._plain_times(column)) is not None and (missing or not np.isnan(plain).any()):
            return plain
        ways = (spellings.clock_time, *([spellings.whole_seconds] if seconds else []), spellings.day_fraction)
        kind = f"a time from 00:00:00 to {limits.MAX_TIME_S // 3600}:00:00{', or whole seconds' if seconds else ''}"
        return self._convert(column, Kind(kind, ways, 0, limits.MAX_TIME_S), missing)

    def dates(self, *columns: str, missing: bool = False) -> NDArray[np.datetime64]:
        """Days, NaT where blank. Several columns are read as written alike, and give one row of the result each."""
        doubt = "could have the day or the month first. Write dates as YYYY-MM-DD."
        kind = Kind("a date such as 2025-01-31", (spellings.day_first, spellings.month_first), doubt=doubt)
        if len(columns) > 1:
            texts = [self.coded(column).values for column in columns]
            unread = np.isnan([[way(text) for text in np.concatenate(texts)] for way in kind.ways])
            fitting = [way for way, own in zip(kind.ways, unread, strict=True) if (own == unread.all(axis=0)).all()]
            kind = dataclasses.replace(kind, ways=fitting or kind.ways)
        dates = np.array([self._convert(column, kind, missing) for column in columns]).astype("datetime64[D]")
        return dates if len(columns) > 1 else dates.ravel()

    def _plain_times(self, column: str) -> Floats | None:
        """A column of only ``06:30:15`` and blanks, or else None. So many times are distinct that codes do not pay."""
        found = [self._cells.columns[position] for position in self._positions(column)]
        if len(found) != 1 or isinstance(found[0], pd.Series) or found[0].type != pa.string() or not len(self):
            return None
        cells = found[0] if self._rows is None else found[0].take(self._rows)
        times = np.concatenate([spellings.plain_clock_times(chunk) for chunk in cells.chunks])
        return times if is_blank(cells.filter(np.isnan(times))).all() else None

    def _convert(self, column: str, kind: Kind, missing: bool, blanks: Collection[str] = ()) -> Floats:
        """Read a column in the first spelling that fits all of it."""
        if not missing:
            self.require(column)
        elif column not in self:
            return np.full(len(self), np.nan)
        codes, values = self._column(column)
        blank = is_in(values, (*_BLANKS, *blanks))
        if not missing:
            self.refuse(blank[codes], column, f"is missing. It must be {kind.name}.")
        numbers, faults = kind.convert(values, blank, codes)
        for complaint, bad in faults.items():
            self.refuse(bad[codes], column, complaint)
        return numbers[codes]
