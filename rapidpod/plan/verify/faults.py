"""How a check fails: with one sentence that says where."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rapidpod.compute.jit import Int64s
from rapidpod.support.clock import clock
from rapidpod.support.errors import VerificationError
from rapidpod.support.wording import counted


def require(holds: bool | np.bool_, fault: str) -> None:
    """Raise the fault unless something holds."""
    if not holds:
        raise VerificationError(fault)


def forbid(legs: pd.DataFrame, faulty: ArrayLike, fault: str, *, among: Int64s | None = None) -> None:
    """Raise at the first faulty leg. ``faulty`` has an item for each leg, or else for each row ``among`` them."""
    rows = np.flatnonzero(faulty) if among is None else np.sort(among[np.flatnonzero(faulty)])
    if len(rows):
        leg, line = legs.iloc[rows[0]], legs.index[rows[0]] + 2
        more = f" The same goes for {counted(len(rows) - 1, 'more leg')}." if len(rows) > 1 else ""
        which = " ".join(f"Pod {leg['pod']}'s {leg['kind']} leg from {leg['from_stop']}".split())
        raise VerificationError(f"{which} at {clock(leg['start_time'])} (line {line} of legs.csv) {fault}.{more}")


def forbid_rows(table: str, faulty: ArrayLike, fault: str) -> None:
    """Raise at the first faulty row of one of the problem's tables."""
    rows = np.flatnonzero(faulty)
    if len(rows):
        more = f" The same goes for {counted(len(rows) - 1, 'more row')}." if len(rows) > 1 else ""
        raise VerificationError(f"Row {rows[0]} of the problem's {table} (data/{table}.parquet) {fault}.{more}")
