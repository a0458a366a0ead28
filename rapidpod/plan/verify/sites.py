"""Check that a plan keeps to the spaces and the depots."""

import numpy as np
import pandas as pd

from rapidpod.model.legs import PARK, SERVICE, counting_as
from rapidpod.plan.plan import Plan
from rapidpod.plan.verify.day import Day
from rapidpod.plan.verify.faults import forbid
from rapidpod.plan.verify.legs import between_bays
from rapidpod.support.clock import clock
from rapidpod.support.errors import VerificationError
from rapidpod.support.wording import counted


def check_spaces(plan: Plan, day: Day, legs: pd.DataFrame) -> str | None:
    """A pod waits at one station in each idle gap, and no station ever holds more pods than it has spaces."""
    if not day.limited and plan.problem._rules.battery_kwh is None:
        return None
    waits = _waits(day, legs)
    elsewhere = waits["origin"] != waits.groupby(["pod", "routes_done"])["origin"].transform("first")
    forbid(waits, elsewhere, "waits at a second station in one idle gap")
    waits = waits[np.isfinite(day.spaces)[waits["origin"]]]
    station, time = np.tile(waits["origin"], 2), np.concatenate([waits["until"], waits["since"]])
    order = np.lexsort((time, station))  # stable, so that a pod leaves its space before another takes it
    standing = np.repeat([-1, 1], len(waits))[order].cumsum()
    if len(overfull := np.flatnonzero(standing > day.spaces[station[order]])):
        event = order[overfull[0]]
        room = counted(int(day.spaces[station[event]]), "space")
        fault = f"finds no space at {clock(time[event])}: the station has {room}"
        forbid(waits, np.arange(len(waits)) == event - len(waits), fault)
    if not (limits := int(np.isfinite(day.spaces).sum())):
        return None
    return f"No station ever holds more pods than it has spaces: {limits:,} with a limit."


def check_depots(plan: Plan, day: Day, legs: pd.DataFrame) -> str | None:
    """Every pod begins and ends at a depot and waits there, and the depots are as full at night as in the morning."""
    if not day.is_depot.any():
        return None
    first, last = legs.drop_duplicates("pod"), legs.drop_duplicates("pod", keep="last")
    morning, night = first["origin"].to_numpy(), last["target"].to_numpy()
    forbid(first, ~day.is_depot[morning], "is its first, but does not start at a depot")
    forbid(last, ~day.is_depot[night], "is its last, but does not end at a depot")
    waits = _waits(day, legs)
    pod, routes = waits["pod"].to_numpy() - 1, np.bincount(legs["pod"][counting_as(legs, SERVICE)] - 1)
    for home, routes_done, when in ((morning, 0, "before its first"), (night, routes[pod], "after its last")):
        away = (waits["routes_done"] == routes_done) & (waits["origin"] != home[pod])
        forbid(waits, away, f"waits away from the pod's depot {when} route")
    sent, back = (np.bincount(depots, minlength=len(day.stations)) for depots in (morning, night))
    for depot in np.flatnonzero(day.is_depot).tolist():
        sends = f"Depot {day.stations[depot]} sends out {counted(int(sent[depot]), 'pod')}"
        if sent[depot] != back[depot]:
            raise VerificationError(f"{sends}, but gets back {back[depot]:,}.")
        if sent[depot] > day.spaces[depot]:
            raise VerificationError(f"{sends}, but has {counted(int(day.spaces[depot]), 'space')}.")
    used = f"{np.count_nonzero(sent):,} of {counted(int(day.is_depot.sum()), 'depot')} in use"
    return f"Every pod begins and ends at a depot, and each depot gets back as many as it sent: {used}."


def _waits(day: Day, legs: pd.DataFrame) -> pd.DataFrame:
    """The legs that hold a space, from ``since`` up to ``until``, and the ``routes_done`` by their pod before them.

    Layovers and buffers are spent in the stop's bay, and hold none.
    """
    free, needed = between_bays(day, legs)
    waits = legs.assign(
        since=np.fmax(legs["start_time"], free).astype(np.int64),
        until=np.fmin(legs["end_time"], needed).astype(np.int64),
        routes_done=counting_as(legs, SERVICE).groupby(legs["pod"]).cumsum(),
    )
    return waits[counting_as(legs, PARK) & (waits["since"] < waits["until"])]
