"""Loads from those who board and alight."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Floats
from rapidpod.ingest.loads.notes import Notes
from rapidpod.ingest.tables.table import Table


def total_of(table: Table, columns: Sequence[str]) -> Floats:
    """The sum of some columns, NaN only where all are blank."""
    parts = np.array([table.numbers(column, missing=True, low=0, high=1e6) for column in columns])
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))


def with_running_totals(
    table: Table,
    load: Floats,
    journey: "pd.Series[int]",
    order: "pd.Series[float]",
    on: Sequence[str],
    off: Sequence[str],
    notes: Notes,
) -> Floats:
    """Give journeys that have no load at all the riders who boarded and have not yet alighted."""

    def anywhere_on_journey(values: Floats) -> "pd.Series[bool]":
        return pd.Series(~np.isnan(values)).groupby(journey).transform("any")

    wanted = ~anywhere_on_journey(load).to_numpy()
    boarded, alighted = np.full((2, len(load)), np.nan)
    boarded[wanted], alighted[wanted] = total_of(table.take(wanted), on), total_of(table.take(wanted), off)
    has_boardings, has_alightings = anywhere_on_journey(boarded).to_numpy(), anywhere_on_journey(alighted).to_numpy()
    usable, one_sided = has_boardings & has_alightings, has_boardings & ~has_alightings
    in_order = order[usable].sort_values(kind="stable").index
    total = pd.Series(np.nan_to_num(boarded) - np.nan_to_num(alighted)).loc[in_order].groupby(journey).cumsum()
    # Lifting the total by its lowest point so far is the same as stopping at zero at every stop.
    shortfall = total.groupby(journey).cummin().clip(upper=0)
    filled = (total - shortfall).round(9).reindex(journey.index).fillna(pd.Series(load)).to_numpy(dtype=np.float64)
    deepens = shortfall < shortfall.groupby(journey).shift(fill_value=0) - 1e-9
    notes.add("loads_from_boardings", int(usable.sum()))
    notes.add_rows("more_alightings_than_riders", table, deepens.reindex(journey.index, fill_value=False).to_numpy())
    notes.add_rows("boardings_without_alightings", table, one_sided)
    notes.add_rows("blank_loads", table, np.isnan(filled) & ~one_sided & ~table.bad)
    return filled
