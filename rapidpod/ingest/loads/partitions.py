"""A table that is kept as a folder of parts, with some of its columns in the folders' names: ``date=2025-03-03/``."""

import itertools
from collections.abc import Sequence
from pathlib import PurePath
from urllib.parse import unquote

import numpy as np
import pandas as pd

from rapidpod.ingest.tables.cells import Cells, Fault
from rapidpod.ingest.tables.sources import Source
from rapidpod.ingest.tables.table import Table
from rapidpod.support.wording import file_name

# What Spark, Dask and Hive leave beside the parts.
BOOKKEEPING = r"_(success|(common_)?metadata|committed_\d+|started_\d+)"


def with_partitions(table: Table, source: Source) -> Table:
    """The table with the columns that its folders give, unless it has them itself."""
    folders = PurePath(source.member or source.path.absolute()).parent.parts
    pairs = [folder.partition("=") for folder in itertools.takewhile(lambda name: "=" in name, reversed(folders))]
    given = {key.lower(): unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "") for key, _, value in pairs}
    if {"year", "month", "day"} <= given.keys():
        given.setdefault("date", "{year}-{month}-{day}".format_map(given))
    elif day := given.get("dt") or given.get("ds"):
        given.setdefault("date", day)
    return table.with_constants({key: value for key, value in given.items() if key not in table})


def whole_of(source: object) -> str | None:
    """The folder of a file that is named as one part of a table."""
    path = PurePath(str(source)) if isinstance(source, Source) else None
    return str(path.parent) if path and path.name.startswith(("part-", "part.", "part_")) else None


def joined(parts: Sequence[Table], name: str) -> Table:
    """One table, since a trip's rows may lie in several parts. Messages count its rows through all of them."""
    if len(parts) == 1:
        return parts[0]
    whole = pd.concat([pd.DataFrame({column: part.text(column) for column in part.header}) for part in parts])
    faults = tuple(
        Fault(first + np.flatnonzero(part.bad), "", f"{file_name(part.name)}, {part.first_fault(part.bad)}")
        for part, first in zip(parts, np.cumsum([0, *map(len, parts)]), strict=False)
        if part.bad.any()
    )
    cells = Cells(
        whole.columns.tolist(), [whole[column] for column in whole], 1 + np.arange(len(whole)), "row", faults=faults
    )
    return Table.of(name, cells, (), tolerant=True)
