"""Any number of rows in batches of whole trips, so that memory stays bounded."""

import itertools
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from rapidpod.support.errors import SetupError

# Rows held in memory at once, however many there are in all.
BATCH_ROWS = 300_000
_TEXT = {pa.large_string(): pd.StringDtype("pyarrow")}
_PILES = 32
_MAX_DEPTH = 3


def whole_trips(parts: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Regroup rows into batches that each hold all the rows of their trips, in the order given."""
    return _batches(_regrouped(iter(parts), 0), BATCH_ROWS)


def _regrouped(parts: Iterator[pd.DataFrame], depth: int) -> Iterator[pd.DataFrame]:
    """An exact percentile needs every day at hand, so what does not fit one batch is dealt by trip into piles on disk.

    A pile that is still too large is dealt again.
    """
    batches = _batches(parts, BATCH_ROWS if depth < _MAX_DEPTH else np.inf)
    first = list(itertools.islice(batches, 2))
    if len(first) < 2:
        yield from first
        return
    try:
        with tempfile.TemporaryDirectory(prefix="rapidpod-") as folder:
            batches = itertools.chain(iter(first), batches)
            del first
            for pile in _deal(batches, Path(folder), depth):
                with pile.open("rb") as file:
                    parts = (part.to_pandas(types_mapper=_TEXT.get) for part in pa.ipc.open_stream(file))
                    yield from _regrouped(parts, depth + 1)
    except OSError as error:
        raise SetupError(
            f"So many counts need scratch space in {tempfile.gettempdir()}, which failed: {error.strerror or error}. "
            "Set TMPDIR to a folder with room."
        ) from error


def _batches(parts: Iterator[pd.DataFrame], size: float) -> Iterator[pd.DataFrame]:
    held: list[pd.DataFrame] = []
    count = 0
    for part in parts:
        if len(part):
            held.append(part)
            count += len(part)
        if count >= size:
            batch, held, count = pd.concat(held, ignore_index=True), [], 0
            yield batch
    if held:
        yield pd.concat(held, ignore_index=True)


def _deal(batches: Iterator[pd.DataFrame], folder: Path, depth: int) -> list[Path]:
    piles: dict[Path, pa.RecordBatchStreamWriter] = {}
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with ExitStack() as stack:
        for batch in batches:
            hashes = pd.util.hash_pandas_object(batch["trip_id"], index=False)
            for number, rows in batch.groupby(hashes // _PILES**depth % _PILES):
                path, table = folder / str(number), pa.Table.from_pandas(rows, preserve_index=False)
                if path not in piles:
                    file = stack.enter_context(path.open("wb"))
                    piles[path] = stack.enter_context(pa.ipc.new_stream(file, table.schema, options=options))
                piles[path].write_table(table.combine_chunks())
    return list(piles)
