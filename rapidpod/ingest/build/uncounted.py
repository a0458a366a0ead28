"""Runs with no count: what to say of them, and how to fill them from counted ones. Work on ids, so done on the host.

A run copies one counted run, since an average has lower peaks than any real run, and the fleet is set by peaks. Even
so, the neighbours of the busiest hour are quieter than it, so the copy is scaled by how busy the whole network is.
"""

import dataclasses
from collections.abc import Iterator
from difflib import SequenceMatcher
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import group_ends, spread
from rapidpod.compute.device import Array, device_of, host_array, host_frame
from rapidpod.compute.jit import Flags, Floats, Int64s
from rapidpod.ingest.build.demand import fill_gaps
from rapidpod.ingest.runs import Runs
from rapidpod.model.rules import Rules
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples

if TYPE_CHECKING:
    from rapidpod.ingest.loads.match import Counts

_LARGE_SHARE = 0.1
# Within this time a run with the very same stops is preferred to a nearer one, and beyond it a copy is pointed out.
_NEAR_S = 3600
_SMOOTHING_MIN = 15
_RUNS_TO_FIT = 100
_LARGEST_SCALE = 2
_ROUNDS = 8


def fill_uncounted(runs: Runs, counts: "Counts", findings: list[Finding]) -> "Counts":
    """The counts, with those of a like run on each run that has none."""
    load, pods = counts.load, counts.pods
    xp, day = device_of(load).xp, _Day(runs)
    given = [fill_gaps(day.run, host_array(each)) for each in (load, pods) if each is not None]
    known = ~np.isnan(np.array(given)[:, day.first]).all(axis=0)
    donor, source = np.full(len(known), -1), np.full(len(day.run), -1)
    for takers, donors, stops in day.donors(known):
        donor[takers] = donors
        source[day.first[takers, None] + stops[0]] = day.first[donors, None] + stops[1]
    if not (filled := donor >= 0).any():
        return counts
    copied = source >= 0
    riders = np.where(group_ends(day.run)[1], np.nan, given[0])  # nobody leaves a last stop
    if not np.isnan(riders).all():
        riders = riders[source] * day.scales(riders, donor)[day.run]
        riders = np.minimum(riders, np.nanmax(given[0])).round(6)
    load = xp.asarray(np.where(copied, riders, given[0]))
    pods = None if pods is None else xp.asarray(np.where(copied, given[1][source], given[1]))
    far = int((np.abs(day.start - day.start[donor])[filled] > _NEAR_S).sum())
    message = f"Filled {counted(int(filled.sum()), 'run')} with no count from the nearest counted run of the same line"
    message += f" and direction{f', which for {far:,} is over an hour away' if far else ''}. These loads are estimates."
    findings.append(Finding("runs_filled", message, int(filled.sum())))
    return dataclasses.replace(counts, load=load, pods=pods)


def uncounted_findings(runs: Runs, has_loads: Array, rules: Rules) -> list[Finding]:
    """What becomes of the runs that are still without loads."""
    lacking = ~host_array(has_loads)
    if lacking.all():
        raise InputError("No planned run has a count. Check that the loads belong to this timetable, date and lines.")
    if not (count := int(lacking.sum())):
        return []
    message = f"{count:,} of {len(lacking):,} runs {'has' if count == 1 else 'have'} no count"
    if rules.fill_uncounted:
        lines = examples(host_array(runs.trips["line"])[lacking])
        message += f" and could not be filled, as no counted run of their line ({lines}) goes their way"
    large = count >= _LARGE_SHARE * len(lacking) and not rules.drop_uncounted
    message += ". They are left out" if rules.drop_uncounted else f". Each keeps {counted(rules.min_pods, 'pod')}"
    if large:
        message += ", so the fleet may be too small. "
        message += (
            "Add counts for them" if rules.fill_uncounted else "Fill them with --fill-uncounted (fill_uncounted=)"
        )
    return [Finding("runs_without_counts", f"{message}.", count, warning=large)]


class _Day:
    """The runs of a day, by pattern: those of one line and direction that make the same stops."""

    def __init__(self, runs: Runs) -> None:
        trips, visits = host_frame(runs.trips), host_frame(runs.visits)
        self.run = visits["run"].to_numpy(dtype=np.int64)
        self.first, last = map(np.flatnonzero, group_ends(self.run))
        self.start = visits["departure_time"].to_numpy(dtype=np.int64)[self.first]
        self._end = visits["arrival_time"].to_numpy(dtype=np.int64)[last]
        stops = [tuple(each.tolist()) for each in np.split(pd.factorize(visits["stop_id"])[0], self.first[1:])]
        numbers: dict[tuple[str, int, tuple[int, ...]], int] = {}
        keys = zip(trips["line"], trips["direction"], stops, strict=True)
        self._pattern = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        self._patterns = list(numbers)

    def donors(self, known: Flags) -> Iterator[tuple[Int64s, Int64s, Int64s]]:
        """Uncounted runs, the counted run that each copies, and two rows: the stops of theirs that correspond."""
        order = np.lexsort((self.start, self._pattern))
        members = np.split(order, np.flatnonzero(np.diff(self._pattern[order])) + 1)
        of_line: dict[str, list[int]] = {}
        for pattern, own in enumerate(members):
            if known[own].any():
                of_line.setdefault(self._patterns[pattern][0], []).append(pattern)
        for pattern, own in enumerate(members):
            takers, choices = own[~known[own]], []
            for other in of_line.get(self._patterns[pattern][0], []) if len(takers) else []:
                if (stops := self._shared_stops(pattern, other)).size:
                    donors, gap = self._nearest(takers, members[other][known[members[other]]])
                    choices.append((np.where((other == pattern) & (gap <= _NEAR_S), -1, gap), donors, stops))
            if choices:
                best = np.argmin([gap for gap, _, _ in choices], axis=0)
                for choice, (_, donors, stops) in enumerate(choices):
                    yield takers[best == choice], donors[best == choice], stops

    def _nearest(self, takers: Int64s, donors: Int64s) -> tuple[Int64s, Int64s]:
        """The donor that starts nearest to each taker, the earlier of two, and how far off it is."""
        nearest = donors[np.searchsorted((self.start[donors[1:]] + self.start[donors[:-1]]) / 2, self.start[takers])]
        return nearest, np.abs(self.start[nearest] - self.start[takers])

    def _shared_stops(self, pattern: int, other: int) -> Int64s:
        """Where both leave the same stops, or nowhere unless they go the same way. Many feeds name no directions."""
        (_, direction, ours), (_, other_direction, theirs) = self._patterns[pattern], self._patterns[other]
        if pattern == other:
            return np.tile(np.arange(len(ours)), (2, 1))
        pairs = _in_common(ours, theirs)
        if direction >= 0 and other_direction >= 0:
            same_way = direction == other_direction
        else:
            shared = pairs.shape[1]
            same_way = 2 * shared > min(len(ours), len(theirs)) and shared >= _in_common(ours, theirs[::-1]).shape[1]
        return pairs[:, same_way & (pairs[0] < len(ours) - 1) & (pairs[1] < len(theirs) - 1)]

    def scales(self, riders: Floats, donor: Int64s) -> Floats:
        """How much fuller each run is expected to be than its donor.

        A run's mean load is fitted, on the counted runs, as the product of its pattern's level, a curve over the day
        that all lines share, and a power of its running time: riders slow a bus, and timetables allow for it.
        """
        mean: Floats = np.asarray(pd.Series(riders).groupby(self.run).mean(), dtype=np.float64)
        fitted, mean = ~np.isnan(mean), np.nan_to_num(mean)
        if fitted.sum() < _RUNS_TO_FIT or not mean.any():
            return np.ones(len(donor))
        minute, pattern = (self.start + self._end) // 120, self._pattern
        bell = np.exp(-0.5 * np.linspace(-4, 4, 8 * _SMOOTHING_MIN + 1) ** 2)
        one_run = mean[fitted].mean()  # of made-up evidence that nothing varies, which steadies thin hours

        def around(values: Floats) -> Floats:
            return np.asarray(np.convolve(np.bincount(minute, values), bell)[minute + len(bell) // 2] + one_run)

        def per_pattern(values: Floats, weights: Floats) -> Floats:
            return np.asarray((np.bincount(pattern, values) / np.fmax(np.bincount(pattern, weights), 1e-9))[pattern])

        slowness = np.log(np.maximum(self._end - self.start, 60))
        slowness -= per_pattern(slowness, np.ones(len(donor)))
        curve, power = np.ones(len(donor)), 0.0
        for _ in range(_ROUNDS):
            pace = np.exp(power * slowness) * fitted
            level = per_pattern(mean, curve * pace)
            curve = around(mean) / around(level * pace)
            expected = level * curve * pace
            lever = slowness - per_pattern(slowness * expected, expected)
            step = ((mean - expected) @ lever - one_run * power) / (expected @ lever**2 + one_run)
            power += float(np.clip(step, -1, 1))
        busy = curve * np.exp(power * slowness)
        return np.asarray(np.clip(busy / busy[donor], 1 / _LARGEST_SCALE, _LARGEST_SCALE))


def _in_common(ours: tuple[int, ...], theirs: tuple[int, ...]) -> Int64s:
    """The places in each of the stops that both make, in the same order."""
    blocks = np.array(SequenceMatcher(None, ours, theirs, autojunk=False).get_matching_blocks())
    block, rank = spread(blocks[:, 2])
    return np.asarray(blocks[block, :2].T + rank)
