"""Head counts, percentages and occupancy levels: which of them a column holds, and the riders that they stand for."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rapidpod.compute.jit import Floats
from rapidpod.ingest.loads.notes import CAPACITY_CURE, Notes
from rapidpod.ingest.tables.cells import column_key
from rapidpod.ingest.tables.table import Table
from rapidpod.support.errors import InputError
from rapidpod.support.wording import quoted

# The specifications give these levels no figures. The shares of a full vehicle are ours, and a finding says so.
# GTFS-realtime's six come first, in the order of their numbers. Its statuses 6 to 8 are not loads.
_WORDS = {
    "empty": 0.0,
    "manyseatsavailable": 0.25,
    "fewseatsavailable": 0.5,
    "standingroomonly": 0.75,
    "crushedstandingroomonly": 0.9,
    "full": 1.0,
    "seatsavailable": 0.5,
    "standingavailable": 0.75,
    **dict.fromkeys(["notacceptingpassengers", "nodataavailable", "notboardable", "unknown"], math.nan),
}
LEVELS = _WORDS | {str(number): share for number, share in enumerate(list(_WORDS.values())[:6])}

SHARE_COLUMNS = (
    *(f"{what}_{unit}" for what in ("occupancy", "load") for unit in ("percentage", "percent", "pct", "factor")),
    *("occupancy_rate", "occupancy_ratio", "percent_full", "pct_full", "percent_occupancy", "occupancy_status"),
)
_PERCENT_NAME = re.compile(r"%|percent(?!ile)|(?<![a-z])pct(?![a-z])|^current.?load$")
_FACTOR_NAME = re.compile(r"(load|occupancy).?(factor|rate|ratio|share)")
# No bus is fuller than this, as a share. A column that stays below it does not hold percentages.
FULLEST = 2.5


class Amounts(NamedTuple):
    """What each row says of its load; NaN where it says nothing. A level is a share of a full bus."""

    count: Floats  # type: ignore[assignment]
    percentage: Floats
    level: Floats


def read_amounts(table: Table, columns: Iterable[str], notes: Notes) -> Amounts:
    """From some columns, of which the earlier ones win."""
    readings = (_read_column(table, column, notes) for column in columns if column in table)
    if (amounts := next(readings, None)) is None:
        amounts = np.full((3, len(table)), np.nan)
    while np.isnan(amounts[0]).any() and (more := next(readings, None)) is not None:
        np.copyto(amounts, more, where=np.isnan(amounts))
    return Amounts(*amounts)


def _read_column(table: Table, column: str, notes: Notes) -> Floats:
    count, percentage, level = amounts = np.full((3, len(table)), np.nan)
    written = next(name for name in table.header if column_key(name) == column_key(column))
    name = re.sub("(?<=[a-z])(?=[A-Z])", "_", written).casefold()
    codes, values = table.coded(column)
    if name.endswith("status"):
        level[:] = np.array([LEVELS.get(column_key(re.sub(r"^-.*|\.0$", "", text)), np.nan) for text in values])[codes]
        return amounts
    worded = np.array([text[:1].isalpha() and column_key(text) in _WORDS for text in values], dtype=bool)[codes]
    marked = np.array([text.endswith(("%", "\uff05")) for text in values], dtype=bool)[codes]
    level[worded] = [_WORDS[column_key(text)] for text in values[codes[worded]]]
    percentage[marked] = table.take(marked).numbers(column, missing=True, unit="[%\uff05]$")
    bare = ~worded & ~marked
    numbers = table.take(bare).numbers(column, missing=True)
    small = not (numbers > FULLEST).any()
    fractions = small and bool(((numbers > 0) & (numbers % 1 > 0)).any())
    if _FACTOR_NAME.search(name) or _PERCENT_NAME.search(name):
        as_shares = fractions or (small and bool(_FACTOR_NAME.search(name)))
        percentage[bare] = numbers * (100 if as_shares else 1)
    elif fractions and (marked.any() or _are_shares(table, column, numbers, notes)):
        percentage[bare] = numbers * 100
    else:
        count[bare] = numbers
        if marked.any():
            table.refuse(count > 0, column, "has no % sign, unlike others in its column. Write them all alike.")
    return amounts


def _are_shares(table: Table, column: str, numbers: Floats, notes: Notes) -> bool:
    """Loads of about one rider at most are shares of a full bus, if its capacity is known."""
    about = f"column {quoted(column)} of {table.name} passes {np.nanmax(numbers):g}"
    if notes.vehicle_capacity or "vehicle_capacity" in table:
        notes.add("loads_from_fractions", file=table.name, about=about)
        return True
    if column_key(column) == "occupancy":
        raise InputError(
            f"No load in {about}, so they look like shares of a full bus. {CAPACITY_CURE} "
            "If they are riders, call the column load."
        )
    notes.add("loads_like_fractions", file=table.name, about=about)
    return False


def riders(amounts: Amounts, capacity: Floats, notes: Notes) -> Floats:
    """A row's head count, or else its percentage, or else its level. The user's capacity serves where it has none."""
    count, percentage, level = amounts
    by_percentage = np.isnan(count) & ~np.isnan(percentage)
    relative = by_percentage | (np.isnan(count) & ~np.isnan(level))
    if not relative.any():
        return count
    notes.capacity_used |= bool((relative & ~(capacity > 0)).any())
    capacity = np.where(capacity > 0, capacity, notes.vehicle_capacity or np.nan)
    notes.add("loads_from_percentages", int((by_percentage & (capacity > 0)).sum()))
    notes.add("loads_from_levels", int((relative & ~by_percentage & (capacity > 0)).sum()))
    notes.add("loads_without_capacity", int((relative & np.isnan(capacity)).sum()))
    return np.where(relative, (np.where(by_percentage, percentage / 100, level) * capacity).round(9), count)
