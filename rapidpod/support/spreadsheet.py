"""CSV for people, in which users' text stays text in a spreadsheet."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from pandas.api.types import is_numeric_dtype

# A spreadsheet runs a cell that starts with one of these as a formula. An apostrophe in front makes it text; text
# that starts with an apostrophe gets one too, so that the escape can be undone.
_NEEDS_ESCAPE = "=+-@\t\r'"
_NEEDS_QUOTES = b'",\r\n'


def cells_of(frame: pd.DataFrame) -> pa.Table:
    """A frame as `write_csv` takes it, with all but numbers as text."""
    return pa.table({str(name): pa.array(_as_cells(column)) for name, column in frame.items()})


def write_csv(cells: pa.Table, path: Path, *, ours: tuple[str, ...] = ()) -> None:
    """Write UTF-8, with an apostrophe before text that would be read as a formula. This uses no pandas.

    Columns named in ``ours`` hold nothing of the user's, and are written as they are.
    """
    columns, plain = dict(zip(cells.column_names, cells.columns, strict=True)), True
    for name, column in columns.items():
        if name not in ours and column.type in (pa.string(), pa.large_string()):
            content, initials = _bytes_of(column)
            plain = plain and not any(byte in content for byte in _NEEDS_QUOTES)
            if any(byte in initials for byte in _NEEDS_ESCAPE.encode()):
                columns[name] = _escape(column)
    # Arrow quotes all text or none, so quotes are kept for the rare table that needs them.
    if plain:
        columns |= {name: _formatted(column) for name, column in columns.items() if column.type == pa.float64()}
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="none" if plain else "needed", batch_size=2**13
    )
    with path.open("wb") as file:
        file.write(",".join(columns).encode() + b"\n")
        pyarrow.csv.write_csv(pa.table(columns), file, options)


def csv_text(frame: pd.DataFrame) -> str:
    """A small table as CSV to print, with text kept as text as in `write_csv`."""
    texts = {name: _as_cells(column) for name, column in frame.items() if not is_numeric_dtype(column)}
    escaped = {str(name): _escape(pa.array(text)).to_pylist() for name, text in texts.items()}
    return frame.assign(**escaped).to_csv(index=False, lineterminator="\n")


def unescape(text: "pd.Series[str]") -> "pd.Series[str]":
    """Undo the apostrophes that `write_csv` added to a column."""
    return text.str.removeprefix("'")


def _as_cells(column: "pd.Series[Any]") -> "pd.Series[Any]":
    return column if is_numeric_dtype(column) or isinstance(column.dtype, pd.StringDtype) else column.astype("string")


def _bytes_of(texts: pa.ChunkedArray) -> tuple[bytes, bytes]:
    """All the texts in one, and the first byte of each. Searching these takes a tenth as long as searching cells."""
    whole = texts.fill_null("").cast(pa.large_string()).combine_chunks()
    _, offsets, data = whole.buffers()
    ends = np.frombuffer(offsets, np.int64)[whole.offset :][: len(whole) + 1]
    content = np.frombuffer(data or b"", np.uint8)
    starts = ends[: np.searchsorted(ends, ends[-1])]  # an empty text repeats the start of the next
    return content[ends[0] : ends[-1]].tobytes(), content[starts].tobytes()


def _escape(texts: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    return pc.replace_substring_regex(texts, f"^([{re.escape(_NEEDS_ESCAPE)}])", r"'\1", max_replacements=1)


def _formatted(numbers: pa.ChunkedArray) -> pa.Array:
    """Each distinct number is formatted once."""
    coded = numbers.combine_chunks().dictionary_encode()
    return pa.DictionaryArray.from_arrays(coded.indices, coded.dictionary.cast(pa.string()))
