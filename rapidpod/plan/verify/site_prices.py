"""Check that a proof's rents and balances are such as any bound may use, and give them as arrays."""

import numpy as np
import pandas as pd

from rapidpod.compute.jit import Int64s
from rapidpod.model.sites import SitePrices
from rapidpod.plan.verify.day import Day
from rapidpod.plan.verify.faults import require

_MAX_SITE_PRICE = 2**60  # so that the bound's sums cannot overflow


def checked_rents(day: Day, given: SitePrices | None) -> list[Int64s]:
    """The station, start, end and rate of each rent."""
    columns = _columns(given.rents if given else None, "rents", "station", "start_time", "end_time", "rent")
    station, start, end, rent = columns
    require(
        ((station >= 0) & (station < len(day.stations))).all()
        and ((day.opens <= start) & (start <= end) & (end <= day.closes)).all()
        and ((station[:-1] < station[1:]) | ((station[:-1] == station[1:]) & (end[:-1] <= start[1:]))).all(),
        "The proof's rents must be for stations and times of the day, in order and without overlap.",
    )
    _check_rent(rent, day.spaces[station])
    return columns


def checked_depot_prices(day: Day, given: SitePrices | None) -> Int64s:
    """Each station's balance, and its rent for the night."""
    station, balance, rent = _columns(given.depots if given else None, "depots", "station", "balance", "rent")
    depots = np.flatnonzero(day.is_depot)
    require(not given or np.array_equal(np.sort(station), depots), "The proof's depots are not those of the problem.")
    in_range = (balance >= -_MAX_SITE_PRICE) & (balance <= _MAX_SITE_PRICE)
    require(in_range.all(), "The proof holds a depot's balance out of range.")
    _check_rent(rent, day.spaces[station])
    by_station = np.zeros((2, len(day.stations)), np.int64)
    by_station[:, station] = balance, rent
    return by_station


def _check_rent(rent: Int64s, spaces: np.ndarray) -> None:
    require(((rent >= 0) & (rent <= _MAX_SITE_PRICE)).all(), "The proof holds a rent below zero, or out of range.")
    require(not rent[np.isinf(spaces)].any(), "The proof charges rent at a station whose spaces are unlimited.")


def _columns(table: pd.DataFrame | None, what: str, *names: str) -> list[Int64s]:
    if table is None:
        return [np.zeros(0, np.int64) for _ in names]
    whole = all(name in table and table[name].to_numpy().dtype.kind == "i" for name in names)
    require(whole, f"The proof's {what} must have the columns {', '.join(names)}, all of whole numbers.")
    return [table[name].to_numpy(dtype=np.int64) for name in names]
