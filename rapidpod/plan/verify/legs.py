"""Check the legs: every route is served, every pod is continuous and never too fast, and the costs add up."""

import math

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import group_ends, positions
from rapidpod.compute.device import host_frame
from rapidpod.model.costs import park_rates
from rapidpod.model.legs import KINDS, MOVE, PARK, SERVICE, counting_as
from rapidpod.plan.plan import Plan
from rapidpod.plan.reading import LEG_NUMBERS, LEG_TEXT, LEG_TIMES
from rapidpod.plan.record import arrays
from rapidpod.plan.verify.day import Day
from rapidpod.plan.verify.faults import forbid, require
from rapidpod.support.clock import clock
from rapidpod.support.display import money
from rapidpod.support.errors import VerificationError


def legs_of(plan: Plan, day: Day) -> pd.DataFrame:
    """The legs in order, with their ``seconds``, and their stations' numbers as ``origin`` and ``target``."""
    legs = host_frame(plan.legs)
    _check_columns(legs)
    pod, start = arrays(legs, "pod", "start_time")
    if not ((pod[:-1] < pod[1:]) | ((pod[:-1] == pod[1:]) & (start[:-1] <= start[1:]))).all():
        legs = legs.sort_values(["pod", "start_time"])
    start, end = arrays(legs, "start_time", "end_time")
    kind, target = positions(KINDS, legs["kind"]), positions(day.stations, legs["to_stop"])
    # Most legs start where the one before ends, and comparing two ids is far quicker than looking one up.
    origin, source = np.roll(target, 1), legs["from_stop"]
    others = np.flatnonzero(np.append(True, source.array[1:] != legs["to_stop"].array[:-1])[: len(legs)])
    origin[others] = positions(day.stations, source.take(others))
    forbid(legs, kind < 0, f"is not {', '.join(KINDS[:-1])} or {KINDS[-1]}")
    forbid(legs, (origin < 0) | (target < 0), "uses a stop that is not a station")
    forbid(legs, end <= start, "does not end after it starts")
    added = {"kind": pd.Categorical.from_codes(kind, KINDS), "origin": origin, "target": target, "seconds": end - start}
    return pd.DataFrame(dict(legs.items()) | added, copy=False)


def _check_columns(legs: pd.DataFrame) -> None:
    """The reader sees to this for a folder, but a program may have changed a plan's legs."""
    numbers = LEG_NUMBERS | dict.fromkeys(LEG_TIMES, np.int64)
    numbers |= dict.fromkeys(["km", "kwh_left"] if "kwh_left" in legs else ["km"], np.float64)
    for name in (*LEG_TEXT, *numbers):
        require(name in legs, f"The legs lack the column {name}.")
        # A NaN among floats fails the check of its column, which names the leg.
        require(legs[name].dtype == float or not legs[name].hasnans, f"The legs' column {name} has missing values.")
    for name, kind in numbers.items():
        found, (kinds, wanted) = legs[name].dtype, ("i", "integers") if kind is np.int64 else ("if", "numbers")
        require(found.kind in kinds, f"The legs' column {name} has the type {found}. It must hold {wanted}.")


def between_bays(day: Day, legs: pd.DataFrame) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """For each idle leg, when the layover before it ends and the buffer after it starts. Missing where none does."""
    serving, pod = counting_as(legs, SERVICE), legs["pod"]
    free = (legs["end_time"] + day.layover_s).where(serving).groupby(pod).ffill()
    return free, (legs["start_time"] - day.buffer_s).where(serving).groupby(pod).bfill()


def check_service(plan: Plan, day: Day, legs: pd.DataFrame) -> str:
    """Every route has one leg, which matches it."""
    routes = host_frame(plan.problem.routes)
    serving, route = counting_as(legs, SERVICE).to_numpy(), legs["route"].to_numpy()
    named = (route != -1) | ((legs["trip_id"] != "") | (legs["line"] != "")).to_numpy()
    forbid(legs, ~serving & named, "names a route but serves none")
    served = np.flatnonzero(serving)
    route = route[served]
    forbid(legs, ~((route >= 0) & (route < len(routes))), "names no route of the problem", among=served)
    times_served = np.bincount(route, minlength=len(routes))
    if times_served.max() > 1:
        forbid(legs, pd.Index(route).duplicated(), "serves a route that another leg serves", among=served)
    if not times_served.all():
        missed = routes.iloc[times_served.argmin()]
        raise VerificationError(
            f"No pod serves route {missed.name}, from {missed['start_stop']} at {clock(missed['start_time'])}."
        )
    leg = np.empty_like(served)
    leg[route] = served
    pairs = {
        "from_stop": (legs["origin"], day.schedule.origin),
        "to_stop": (legs["target"], day.schedule.destination),
        **{name: (legs[name], routes[name].array) for name in ("start_time", "end_time", "trip_id", "line")},
    }
    for name, (found, wanted) in pairs.items():
        forbid(legs, found.array.take(leg) != wanted, f"differs from its route in {name}", among=leg)
    return f"Every pod route is served once: {len(routes):,} in all."


def check_continuity(plan: Plan, day: Day, legs: pd.DataFrame) -> str:
    """Every pod is somewhere all day, and rests before and after its routes as the rules ask."""
    step = plan.step_s or 1
    opens, closes = day.opens // step * step, -(-day.closes // step) * step
    pod, start, end, origin, target = arrays(legs, "pod", "start_time", "end_time", "origin", "target")
    first, last = group_ends(pod)
    forbid(legs, first & (start != opens), f"is its first, but the day starts at {clock(opens)}")
    forbid(legs, last & (end != closes), f"is its last, but the day ends at {clock(closes)}")
    forbid(legs, ~first & (start != np.roll(end, 1)), "does not start when the leg before it ends")
    forbid(legs, ~first & (origin != np.roll(target, 1)), "does not start where the leg before it ends")
    if day.layover_s or day.buffer_s:
        _check_rests(day, legs)
    require(first.sum() == plan.pods, f"The plan claims {plan.pods:,} pods, but its legs use {first.sum():,}.")
    forbid(legs, ~((pod >= 1) & (pod <= plan.pods)), f"has a pod number outside 1 to {plan.pods:,}")
    firsts = np.flatnonzero(first)
    serves = np.logical_or.reduceat(counting_as(legs, SERVICE).to_numpy(), firsts)
    forbid(legs, ~serves, "begins a day in which the pod serves no route", among=firsts)
    return f"Every pod is continuous in time and place from {clock(opens)} to {clock(closes)}: {plan.pods:,} in all."


def _check_rests(day: Day, legs: pd.DataFrame) -> None:
    """A pod stands from the end of one leg in which it drives to the start of the next."""
    driving = legs[~counting_as(legs, PARK)]
    serving, by_pod = counting_as(driving, SERVICE), driving.groupby("pod")
    until = by_pod["start_time"].shift(-1).fillna(legs["end_time"].max())
    forbid(driving, serving & (until - driving["end_time"] < day.layover_s), f"lacks its layover of {day.layover_s} s")
    since = (driving["end_time"] + day.layover_s * serving).groupby(driving["pod"]).shift(1)
    early = driving["start_time"] - since.fillna(legs["start_time"].min())
    forbid(driving, serving & (early < day.buffer_s), f"lacks its buffer of {day.buffer_s} s")


def check_driving(plan: Plan, day: Day, legs: pd.DataFrame) -> str:
    """No pod is faster than the travel times allow."""
    step, moves = plan.step_s or 1, np.flatnonzero(counting_as(legs, MOVE))
    origin, target, seconds, stated_s = arrays(legs, "origin", "target", "seconds", "cruise_s")
    forbid(legs, counting_as(legs, PARK).to_numpy() & (origin != target), "changes place while parked")
    taken, travel = seconds[moves], day.schedule.travel[origin[moves], target[moves]]
    forbid(legs, taken < travel, "is faster than the travel time", among=moves)
    cruising = np.zeros(len(legs))
    cruising[moves] = np.maximum(taken - np.ceil(travel / step) * step, 0)
    forbid(legs, stated_s != cruising, "misstates its cruising")
    for name, stated, found in (
        ("empty driving", plan.empty_drive_s, int(taken.sum())),
        ("cruising", plan.cruise_s, int(cruising.sum())),
    ):
        require(stated == found, f"The plan claims {stated:,} s of {name}, but its legs hold {found:,} s.")
    return f"No move is faster than its travel time: {plan.empty_drive_s:,} s of empty driving."


def check_cost(plan: Plan, day: Day, legs: pd.DataFrame) -> str:
    """The legs and the rates give the stated costs."""
    moving, parked, serving = (counting_as(legs, kind).to_numpy() for kind in (MOVE, PARK, SERVICE))
    origin, seconds = arrays(legs, "origin", "seconds")
    rate = moving * plan.costs.move_per_min + parked * park_rates(plan.costs, plan.problem.stations)[origin]
    cost = (rate + serving * plan.costs.service_per_min) * seconds / 60
    forbid(legs, ~np.isclose(legs["cost"], cost, rtol=1e-7, atol=1e-9), "misstates its cost")
    parts = {
        "fleet": plan.pods * plan.costs.fleet_per_day,
        "move": (cost * moving).sum(),
        "park": (cost * parked).sum(),
        "service": (cost * serving).sum(),
    }
    for name, found in (parts | {"total": math.fsum(parts.values())}).items():
        stated = getattr(plan.cost, name)
        require(
            math.isclose(stated, found, rel_tol=1e-12),
            f"The plan claims a {name} cost of {stated:,.12g}, but its legs and rates give {found:,.12g}.",
        )
    return f"The cost adds up to {money(plan.cost.total)}."
