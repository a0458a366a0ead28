"""The stop times of a day's runs, found by sequence, by stop or by position."""

from functools import cached_property

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import spread
from rapidpod.compute.device import host_array, host_frame
from rapidpod.compute.jit import Floats, Int64s
from rapidpod.ingest.runs import Runs
from rapidpod.ingest.stops import METRES_PER_DEGREE, degrees_between

# A bus further than this from every stretch of its trip, and than the stretch is long, is not serving it.
_OFF_ROUTE_M = 500
_POSITIONS_AT_ONCE = 10_000


class Stops:
    """Where each run makes each stop. Stops are coded by the id that their own feed uses."""

    def __init__(self, visits: pd.DataFrame) -> None:
        self.of_visit, names = pd.factorize(visits["feed_stop_id"])
        renamed = visits["stop_id"][visits["stop_id"] != visits["feed_stop_id"]].drop_duplicates()
        self.codes: dict[str, int] = dict(zip(renamed.tolist(), self.of_visit[renamed.index], strict=True))
        self.codes |= {name: code for code, name in enumerate(names.tolist())}
        keys = self._key(visits["run"].to_numpy(dtype=np.int64), self.of_visit)
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def visits_to(self, run: Int64s, stop: Int64s) -> tuple[Int64s, Int64s]:
        """Pairs of a row and a visit of its run to its stop, in order."""
        keys = self._key(run, stop)
        start = np.searchsorted(self._keys, keys)
        row, rank = spread(np.searchsorted(self._keys, keys, side="right") - start)
        return row, self._order[start[row] + rank]

    def _key(self, run: Int64s, stop: Int64s) -> Int64s:
        return run * (len(self.codes) + 1) + stop + 1


class Visits:
    """The stop times of a day's runs, indexed for look-up.

    A count's *slot* is the visit that it leaves. After the visits comes a slot for each whole run, and then one for
    the way to each run's first stop.
    """

    def __init__(self, runs: Runs) -> None:
        self._runs, self.trips = runs, host_frame(runs.trips)
        self.table = table = host_frame(runs.visits)
        self.run = table["run"].to_numpy(dtype=np.int64)
        self.first = np.searchsorted(self.run, np.arange(len(runs.trips)))
        self.end = np.append(self.first[1:], len(table))

    @cached_property
    def stops(self) -> Stops:
        """Built only for loads that name stops."""
        return Stops(self.table)

    def scheduled(self, placed: pd.DataFrame) -> Floats:
        """When the timetable has each count's bus at its slot."""
        slot = placed["slot"].to_numpy()
        visit = np.where(slot < len(self.run), slot, self.first[placed["run"].to_numpy()])
        return self.table["departure_time"].to_numpy(dtype=np.float64)[visit]

    def ends(self, run: Int64s) -> Int64s:
        """A number for each pair of first and last stop."""
        stops = self.stops.of_visit
        return np.asarray(stops[self.first[run]] * len(self.stops.codes) + stops[self.end[run] - 1])

    def agreement(self, counts: pd.DataFrame) -> Int64s:
        """In how many ways each count fits its run: by its stop, by its sequence, and by the stop before it."""
        run = counts["run"].to_numpy()
        numbered = self.at_sequence(run, counts["stop_sequence"].to_numpy())
        score = (numbered >= 0).astype(np.int64)
        if "stop" in counts:
            row, visit = self.stops.visits_to(run, counts["stop"].to_numpy())
            pair, before = self.stops.visits_to(run[row], counts["previous"].to_numpy()[row])
            for fitting in row, row[visit == numbered[row]], row[pair[before < visit[pair]]]:
                score[fitting] += 1
        return score

    def at_sequence(self, run: Int64s, sequence: Floats) -> Int64s:
        """Most runs number their stops one by one, so only the rows for which that guess fails are searched for."""
        known = self.table["stop_sequence"].to_numpy()
        guess = (self.first - known[self.first])[run] + sequence
        visit = np.fmin(np.fmax(guess, 0, out=guess), len(known) - 1, out=guess).astype(np.int64)
        visit[(known[visit] != sequence) | (self.run[visit] != run)] = -1
        if len(missed := np.flatnonzero((visit < 0) & ~np.isnan(sequence))):
            near = np.flatnonzero((np.bincount(run[missed], minlength=len(self.first)) > 0)[self.run])
            # Complex numbers sort by their real part, then their imaginary part, as visits do by run and sequence.
            keys, wanted = self.run[near] + 1j * known[near], run[missed] + 1j * sequence[missed]
            found = np.searchsorted(keys[:-1], wanted)
            visit[missed] = np.where(keys[found] == wanted, near[found], -1)
        return visit

    def at_position(self, counts: pd.DataFrame) -> Int64s:
        """The visit that begins the nearest stretch, taken as a straight line between two stops."""
        found = np.full(len(counts), -1)
        stops = self._runs.stops
        at = pd.Index(host_array(stops["stop_id"])).get_indexer(pd.Index(self.table["stop_id"]))
        lat, lon = host_array(stops["stop_lat"])[at], host_array(stops["stop_lon"])[at]
        for begin in range(0, len(counts), _POSITIONS_AT_ONCE):
            some = counts.iloc[begin : begin + _POSITIONS_AT_ONCE]
            run = some["run"].to_numpy()
            row, rank = spread((self.end - self.first - 1)[run])
            visit = self.first[run[row]] + rank
            bus_lat, bus_lon = some["lat"].to_numpy()[row], some["lon"].to_numpy()[row]
            # Metres east and north of the bus, as complex numbers.
            offsets = (degrees_between(bus_lat, bus_lon, lat[at], lon[at]) for at in (visit, visit + 1))
            start, end = (METRES_PER_DEGREE * (east + 1j * north) for north, east in offsets)
            length = np.abs(end - start)
            along = np.clip(-(start * np.conj(end - start)).real / np.maximum(length, 1) ** 2, 0, 1)
            distance = np.abs(start + along * (end - start))
            nearest = pd.Series(distance).groupby(row).idxmin().to_numpy()
            on_route = distance[nearest] <= np.maximum(length[nearest], _OFF_ROUTE_M)
            found[begin : begin + len(some)] = np.where(on_route, visit[nearest], -1)
        return found
