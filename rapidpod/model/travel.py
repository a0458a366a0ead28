"""Travel times between stations: the default rule, and the shortcuts in any others."""

import logging
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rapidpod.compute.jit import Int32s, in_threads, kernel, spans
from rapidpod.compute.memory import require_room

EARTH_RADIUS_M = 6_371_000
BYTES_PER_PAIR = 4  # of stations, in a matrix of travel times

# No travel time exceeds this (97 days), so a time plus a few of them fits 32 bits. It stands for "no way there".
UNREACHABLE_S = 2**23

_log = logging.getLogger(__name__)
_VIAS_AT_ONCE = 32  # their rows stay in the processor's cache while all other rows pass by


@dataclass(frozen=True)
class StreetGrid:
    """The default rule: drive north-south, then east-west, at one speed.

    ``mid_lat`` is the latitude, in degrees, at which a degree of longitude is measured.
    """

    speed_kph: float
    mid_lat: float

    def seconds(self, lat: NDArray[np.float64], lon: NDArray[np.float64]) -> Int32s:
        """The matrix of travel times between places given in degrees: whole seconds, at least 1 off the diagonal."""
        require_room(BYTES_PER_PAIR * len(lat) ** 2, f"The table of travel times between {len(lat):,} stations")
        matrix = np.empty((len(lat), len(lat)), dtype=np.int32)
        north, east = np.radians(lat), np.radians(lon)
        narrowing, speed = float(np.cos(np.radians(self.mid_lat))), self.speed_kph / 3.6
        in_threads(lambda rows: _fill(matrix, *rows, north, east, narrowing, speed), spans(len(lat), 256))
        return matrix


@kernel
def _fill(
    matrix: Int32s,
    first: int,
    stop: int,
    north: NDArray[np.float64],
    east: NDArray[np.float64],
    narrowing: float,
    speed: float,
) -> None:
    for origin in range(first, stop):
        for target in range(len(north)):
            across = abs(east[origin] - east[target])
            across = min(across, 2 * np.pi - across)  # the short way round, for networks on the 180th meridian
            metres = EARTH_RADIUS_M * (abs(north[origin] - north[target]) + across * narrowing)
            matrix[origin, target] = min(max(np.ceil(metres / speed), 1.0), UNREACHABLE_S)
        matrix[origin, origin] = 0


def close_under_shortest_paths(matrix: Int32s) -> None:
    """Floyd and Warshall's algorithm, in place, for a block of intermediate stations at a time."""
    rows = spans(len(matrix), 256)
    for vias in spans(len(matrix), _VIAS_AT_ONCE):
        _log.info("Looking for shortcuts in the travel times: %d of %d stations", vias[0], len(matrix))
        # Once the block's own rows are final, the other rows only read them, and so can be done in any order.
        for via in range(*vias):
            _shorten(matrix, (via, via + 1), vias)
        in_threads(partial(_shorten_others, matrix, vias), rows)


def _shorten_others(matrix: Int32s, vias: tuple[int, int], rows: tuple[int, int]) -> None:
    _shorten(matrix, vias, (rows[0], min(rows[1], vias[0])))
    _shorten(matrix, vias, (max(rows[0], vias[1]), rows[1]))


@kernel
def _shorten(matrix: Int32s, vias: tuple[int, int], rows: tuple[int, int]) -> None:
    for origin in range(rows[0], rows[1]):
        best = matrix[origin]
        for via in range(vias[0], vias[1]):
            first_leg, onward = best[via], matrix[via]
            for target in range(len(best)):
                best[target] = min(best[target], np.int32(first_leg + onward[target]))
