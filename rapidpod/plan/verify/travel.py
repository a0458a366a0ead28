"""Check that no detour is faster than the travel times. Both kinds of proof rest on that."""

import math

import numpy as np
import pandas as pd

from rapidpod.compute.device import host_frame
from rapidpod.compute.jit import Int32s, Int64s, in_threads, kernel, spans
from rapidpod.model.travel import UNREACHABLE_S, StreetGrid
from rapidpod.plan.verify.faults import forbid_rows, require
from rapidpod.problem import Problem
from rapidpod.support.errors import VerificationError
from rapidpod.support.wording import quoted

_ORIGINS_AT_ONCE = 32  # their rows stay in the processor's cache while all other rows pass by


def check_travel(problem: Problem, ends: Int64s) -> None:
    """The travel times are the default rule as the problem defines it, or else obey the triangle inequality."""
    stations = host_frame(problem.stations)
    if isinstance(problem._travel, StreetGrid):
        _check_rule(problem, problem._travel, stations, ends)
        # The rule is a distance rounded up, which obeys the inequality unless longitudes go more than once round.
        if stations["stop_lon"].max() - stations["stop_lon"].min() <= 360:
            return
    travel, ids = problem._schedule.travel, stations["stop_id"]
    require(
        travel.shape == (len(ids), len(ids)) and travel.min() >= 0 and travel.max() <= UNREACHABLE_S,
        "The travel times (data/travel.npz) do not fit the problem's stations.",
    )
    require(
        not travel.diagonal().any() and np.count_nonzero(travel) == travel.size - len(ids),
        "The travel times (data/travel.npz) must be 0 from a station to itself, and at least 1 s to any other.",
    )
    if shortcut := find_shortcut(travel):
        origin, via, target = shortcut
        raise VerificationError(
            f"The travel time from {quoted(ids[origin])} to {quoted(ids[target])} is {travel[origin, target]:,} s, but "
            f"by way of {quoted(ids[via])} it takes {travel[origin, via] + travel[via, target]:,} s, so a better plan "
            "may exist than any proof allows for. Plan again."
        )


def _check_rule(problem: Problem, rule: StreetGrid, stations: pd.DataFrame, ends: Int64s) -> None:
    forbid_rows("stations", stations["stop_lat"].isna(), "has no place, which the rule for travel times needs")
    lat = stations["stop_lat"].to_numpy()[ends]
    for name, found in (("speed_kph", problem._rules.speed_kph), ("mid_lat", (lat.min() + lat.max()) / 2)):
        stated = getattr(rule, name)
        fault = f"The rule for travel times has a {name} of {stated}, but the problem gives {found}."
        require(math.isclose(stated, found, rel_tol=1e-12), fault)


def find_shortcut(travel: Int32s) -> tuple[int, int, int] | None:
    """An origin, a station and a target such that the way by the station is faster than the direct one, if any."""

    def search(span: tuple[int, int]) -> tuple[int, int, int] | None:
        direct = travel[slice(*span)]
        faster = _by_another(travel, span[0], span[1], direct.min(axis=0).argsort()) < direct
        if not faster.any():
            return None
        row, target = divmod(int(faster.argmax()), len(travel))
        return span[0] + row, int((direct[row] + travel[:, target]).argmin()), target

    return next(filter(None, in_threads(search, spans(len(travel), _ORIGINS_AT_ONCE))), None)


@kernel
def _by_another(travel: Int32s, first: int, stop: int, vias: Int64s) -> Int32s:
    """From some origins, the fastest way to each station by one of those that are worth trying.

    A station is not worth trying if one that was tried lies on a fastest way to it. Any shortcut by the farther is
    then one by the nearer, or one from the nearer with a shorter first leg, so the shortest of its kind is still found.
    """
    fastest = np.full((stop - first, len(travel)), 2**30, dtype=np.int32)
    for via in vias:
        onward = travel[via]
        for origin in range(first, stop):
            best, first_leg = fastest[origin - first], travel[origin, via]
            if 0 < first_leg < best[via]:
                for target in range(len(best)):
                    best[target] = min(best[target], np.int32(first_leg + onward[target]))
    return fastest
