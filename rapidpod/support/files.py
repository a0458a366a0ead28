"""Writing files so that a failure loses nothing, and so that users' text stays text in a spreadsheet."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow.csv

from rapidpod.support.errors import InputError
from rapidpod.support.replacing import scratch_for

PathArg: TypeAlias = str | os.PathLike[str]

# A spreadsheet runs a cell that starts with one of these as a formula. An apostrophe in front makes it text; text
# that starts with an apostrophe gets one too, so that the escape can be undone.
_NEEDS_ESCAPE = ("=", "+", "-", "@", "\t", "\r", "'")


def expanded(path: PathArg) -> Path:
    """A user's path, with ``~`` spelled out."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises for an unknown user)


def destination(target: PathArg) -> Path:
    """A user's path to write to, on which to check what would be replaced.

    ``typo/../old`` does not exist as typed, yet writing there replaces ``old``. Such a path is resolved.
    """
    if not isinstance(target, str | os.PathLike) or not str(target) or "\0" in str(target):
        raise InputError(f"{target!r} is not a path. Give the name of a file or folder to write.")
    typed = expanded(target)
    real = Path(os.path.realpath(typed))
    roundabout = ".." in typed.parts or os.path.lexists(real)
    return real if roundabout and not os.path.exists(typed) else typed  # noqa: PTH110 (pathlib's may raise)


@contextmanager
def writing(target: PathArg) -> Iterator[None]:
    """Blame the target for whatever the system refuses."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}. Choose another place.") from error


@contextmanager
def replacing(target: PathArg) -> Iterator[Path]:
    """Yield a scratch path, to be made a file or a folder. On success it takes the target's place.

    Whether an existing target may be replaced is the caller's question.
    """
    with writing(target), scratch_for(Path(os.path.realpath(destination(target)))) as scratch:
        yield scratch


def write_csv(frame: pd.DataFrame, path: Path, *, ours: tuple[str, ...] = ()) -> None:
    """Write a table meant for people, as UTF-8, with an apostrophe before text that would be read as a formula.

    Columns named in ``ours`` hold nothing of the user's, and are written as they are.
    """
    texts = _texts(frame.drop(columns=list(ours), errors="ignore"))
    distinct = {name: pd.Series(text.unique()) for name, text in texts.items()}
    escaped = frame.assign(**{name: _escape(text, distinct[name]) for name, text in texts.items()})
    table = pyarrow.Table.from_pandas(escaped, preserve_index=False, nthreads=1)
    # Arrow quotes all text or none, so quotes are kept for the rare table that needs them.
    plain = not any(values.str.contains(r'[",\r\n]').any() for values in distinct.values())
    with path.open("wb") as file:
        file.write(",".join(table.column_names).encode() + b"\n")
        style = "none" if plain else "needed"
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style=style, batch_size=2**14)
        pyarrow.csv.write_csv(table, file, options)


def csv_text(frame: pd.DataFrame) -> str:
    """A small table as CSV to print, with text kept as text as in `write_csv`."""
    escaped = frame.assign(**{name: _escape(text, text) for name, text in _texts(frame).items()})
    return escaped.to_csv(index=False, lineterminator="\n")


def _texts(frame: pd.DataFrame) -> dict[str, "pd.Series[str]"]:
    return {str(name): frame[name].astype("string") for name in frame if not pd.api.types.is_numeric_dtype(frame[name])}


def _escape(text: "pd.Series[str]", values: "pd.Series[str]") -> "pd.Series[str]":
    """``values`` holds each text at least once."""
    if not values.str.startswith(_NEEDS_ESCAPE, na=False).any():
        return text
    return text.mask(text.str.startswith(_NEEDS_ESCAPE, na=False), "'" + text)


def unescape(text: "pd.Series[str]") -> "pd.Series[str]":
    """Undo the apostrophes that `write_csv` added to a column."""
    return text.str.removeprefix("'")
