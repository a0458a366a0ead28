"""A column as codes into its distinct values, so that each value is trimmed and converted only once."""

import datetime
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rapidpod.compute.jit import Flags, Int64s
from rapidpod.support.clock import clock


class Encoded(NamedTuple):
    """Row ``i`` holds ``values[codes[i]]``. The values are distinct, trimmed text, and all of them occur."""

    codes: Int64s
    values: pa.Array

    def take(self, rows: Int64s) -> "Encoded":
        codes = self.codes[rows]
        occurs = np.zeros(len(self.values), dtype=np.bool_)
        occurs[codes] = True
        return (
            Encoded(codes, self.values)
            if occurs.all()
            else Encoded((np.cumsum(occurs) - 1)[codes], self.values.filter(occurs))
        )


def encode(column: "pa.ChunkedArray | pd.Series[str]") -> Encoded:
    """Encode an Arrow column of text, or a pandas series of anything."""
    if isinstance(column, pd.Series):
        codes, values = _factorize(column)
    else:
        encoded = (column if pa.types.is_dictionary(column.type) else column.dictionary_encode()).combine_chunks()
        codes, values = encoded.indices.to_numpy(), pc.utf8_trim_whitespace(encoded.dictionary)
        if values.equals(encoded.dictionary):
            return Encoded(codes.astype(np.int64), values)
    merged = values.dictionary_encode()  # values that differed may be one as trimmed text
    return Encoded(merged.indices.to_numpy().astype(np.int64)[codes], merged.dictionary)


def _factorize(column: "pd.Series[str]") -> tuple[Int64s, pa.Array]:
    try:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
    except (TypeError, NotImplementedError):  # lists and the like
        codes, distinct = pd.factorize(column.map(str), use_na_sentinel=False)
    # NumPy's scalars, unlike Python's, print a 32-bit float without false digits.
    cells = distinct.to_numpy() if distinct.dtype.kind == "f" else distinct.tolist()
    return codes, pa.array([as_text(cell).encode(errors="backslashreplace") for cell in cells], pa.string())


def as_text(value: object) -> str:
    """A typed cell as the text that a CSV file would hold."""
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating | Decimal):
        number = float(value)
        return "" if np.isnan(number) else str(int(number)) if number.is_integer() else str(value)
    if isinstance(value, datetime.timedelta):
        return clock(round(value.total_seconds()))
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace").strip()
    return str(value)


def is_blank(values: pa.Array) -> Flags:
    """Mark the empty texts."""
    return ~np.asarray(pc.binary_length(values), dtype=np.bool_)


def is_in(values: pa.Array, texts: Sequence[str]) -> Flags:
    """Mark the values that are one of ``texts``."""
    return np.asarray(pc.is_in(values, pa.array(texts, pa.string())), dtype=np.bool_)
