"""The kinds of leg. Totals, checks and pictures go by this table, so that no kind can drop out of them."""

from functools import reduce
from operator import or_
from typing import NamedTuple

import pandas as pd

SERVICE, MOVE, PARK, CHARGE = "service", "move", "park", "charge"


class LegKind(NamedTuple):
    """What a pod can be doing.

    Attributes:
        counts_as: `SERVICE`, `MOVE` or `PARK`: whose rate the leg pays, and whose rules it obeys.
        label: Its name in plots and the report.
        colour: Its colour there. The colours stay apart for colour-blind readers.
    """

    counts_as: str
    label: str
    colour: str


LEG_KINDS = {
    SERVICE: LegKind(SERVICE, "Serving", "#2a6fb0"),
    MOVE: LegKind(MOVE, "Driving empty", "#ee9b1a"),
    PARK: LegKind(PARK, "Parked", "#c8ced6"),
    CHARGE: LegKind(PARK, "Charging", "#009e73"),
}
KINDS = pd.Index(list(LEG_KINDS))


def counting_as(legs: pd.DataFrame, kind: str) -> "pd.Series[bool]":
    """Mark the legs that count as `SERVICE`, as a `MOVE` or as `PARK`."""
    return reduce(or_, (legs["kind"] == name for name, known in LEG_KINDS.items() if known.counts_as == kind))
