"""What every solver returns: links between routes, and where pods park in between."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rapidpod.compute.arrays import order_by
from rapidpod.compute.jit import Int32s, Int64s
from rapidpod.model.sites import SitePrices


class Stays(NamedTuple):
    """Spells of parking. An idle pod that is not parked is driving, so its moves need no record.

    A stay of no length pins a pod to a place, as at either end of the horizon.

    Attributes:
        route: Any route of the pod that stays.
    """

    route: Int32s
    station: Int32s
    start: Int32s
    end: Int32s


def stays_of(route: ArrayLike, station: ArrayLike, start: ArrayLike, end: ArrayLike) -> Stays:
    """Make stays from arrays and scalars."""
    return Stays(*(column.astype(np.int32) for column in np.broadcast_arrays(route, station, start, end)))


def join_stays(*parts: Stays) -> Stays:
    """All the stays of several parts."""
    return Stays(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


class Itinerary(NamedTuple):
    """A solver's answer.

    Attributes:
        successor: The next route of each route's pod, or -1.
        stays: Parking outside layovers and buffers.
        proof: One row per route: ``price`` for a bound on the cost, or the two columns of a König cover.
        lower_bound: What the prices prove, in the integer units of the rates.
        stopped_early: Whether a time limit or gap ended the search.
        site_prices: The rest of the proof, under depots or limits on parking.
        charges: Spells of charging, which overlap no stay.
    """

    successor: Int32s
    stays: Stays
    proof: pd.DataFrame | None = None
    lower_bound: int | None = None
    stopped_early: bool = False
    site_prices: SitePrices | None = None
    charges: Stays | None = None

    def renumbered(self, order: Int64s) -> "Itinerary":
        """An answer without charges for ``schedule.taken(order)``, as one for the schedule itself."""
        number, place = np.append(order, -1).astype(np.int32), order_by(order)
        return self._replace(
            successor=number[self.successor[place]],
            stays=self.stays._replace(route=number[self.stays.route]),
            proof=None if self.proof is None else self.proof.take(place).reset_index(drop=True),
        )
