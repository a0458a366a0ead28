"""Check the legs: every route is served, every pod is continuous and never too fast, and the costs add up."""

import math

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import group_ends, positions
from rapidpod.compute.device import host_frame
from rapidpod.model.costs import park_rates
from rapidpod.model.legs import LEG_KINDS, MOVE, PARK, SERVICE, counting_as
from rapidpod.plan.plan import Plan
from rapidpod.plan.verify.day import Day
from rapidpod.plan.verify.faults import forbid, require
from rapidpod.support.clock import clock
from rapidpod.support.display import money
from rapidpod.support.errors import VerificationError


def legs_of(plan: Plan, day: Day) -> pd.DataFrame:
    """The legs in order, with their ``seconds``, and their stations' numbers as ``origin`` and ``target``."""
    legs = host_frame(plan.legs)
    legs = legs.assign(
        kind=legs["kind"].astype("category"),  # which is far quicker to compare
        origin=positions(day.stations, legs["from_stop"]),
        target=positions(day.stations, legs["to_stop"]),
        seconds=legs["end_time"] - legs["start_time"],
    )
    pod, start = legs["pod"].to_numpy(), legs["start_time"].to_numpy()
    if not ((pod[:-1] < pod[1:]) | ((pod[:-1] == pod[1:]) & (start[:-1] <= start[1:]))).all():
        legs = legs.sort_values(["pod", "start_time"])
    forbid(legs, ~legs["kind"].isin(LEG_KINDS), f"is not {', '.join([*LEG_KINDS][:-1])} or {[*LEG_KINDS][-1]}")
    forbid(legs, (legs["origin"] < 0) | (legs["target"] < 0), "uses a stop that is not a station")
    forbid(legs, legs["end_time"] <= legs["start_time"], "does not end after it starts")
    return legs


def between_bays(day: Day, legs: pd.DataFrame) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """For each idle leg, when the layover before it ends and the buffer after it starts. Missing where none does."""
    serving, pod = counting_as(legs, SERVICE), legs["pod"]
    free = (legs["end_time"] + day.layover_s).where(serving).groupby(pod).ffill()
    return free, (legs["start_time"] - day.buffer_s).where(serving).groupby(pod).bfill()


def check_service(plan: Plan, day: Day, legs: pd.DataFrame) -> str:
    """Every route has one leg, which matches it."""
    routes = host_frame(plan.problem.routes)
    serving = counting_as(legs, SERVICE)
    forbid(
        legs,
        ~serving & ((legs["route"] != -1) | (legs["trip_id"] != "") | (legs["line"] != "")),
        "names a route but serves none",
    )
    served = legs[serving]
    forbid(served, ~served["route"].between(0, len(routes) - 1), "names no route of the problem")
    forbid(served, served["route"].duplicated(), "serves a route that another leg serves")
    wanted = routes.take(served["route"].to_numpy())
    wanted = wanted.assign(from_stop=wanted["start_stop"], to_stop=wanted["end_stop"])
    for name in ("from_stop", "to_stop", "start_time", "end_time", "trip_id", "line"):
        forbid(served, served[name].array != wanted[name].array, f"differs from its route in {name}")
    if len(served) < len(routes):
        missed = routes.drop(index=served["route"].tolist()).iloc[0]
        raise VerificationError(
            f"No pod serves route {missed.name}, from {missed['start_stop']} at {clock(missed['start_time'])}."
        )
    return f"Every pod route is served once: {len(routes):,} in all."


def check_continuity(plan: Plan, day: Day, legs: pd.DataFrame) -> str:
    """Every pod is somewhere all day, and rests before and after its routes as the rules ask."""
    step = plan.step_s or 1
    opens, closes = day.opens // step * step, -(-day.closes // step) * step
    first, last = group_ends(legs["pod"].to_numpy())
    before = legs[["end_time", "target"]].shift(1)
    forbid(legs, first & (legs["start_time"] != opens), f"is its first, but the day starts at {clock(opens)}")
    forbid(legs, last & (legs["end_time"] != closes), f"is its last, but the day ends at {clock(closes)}")
    forbid(legs, ~first & (legs["start_time"] != before["end_time"]), "does not start when the leg before it ends")
    forbid(legs, ~first & (legs["origin"] != before["target"]), "does not start where the leg before it ends")
    serving = counting_as(legs, SERVICE)
    if day.layover_s or day.buffer_s:
        _check_rests(day, legs)
    require(first.sum() == plan.pods, f"The plan claims {plan.pods:,} pods, but its legs use {first.sum():,}.")
    forbid(legs, ~legs["pod"].between(1, plan.pods), f"has a pod number outside 1 to {plan.pods:,}")
    forbid(legs, first & ~legs["pod"].isin(legs["pod"][serving]), "begins a day in which the pod serves no route")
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
    step, moving = plan.step_s or 1, counting_as(legs, MOVE)
    travel = day.schedule.travel[legs["origin"], legs["target"]]
    forbid(legs, counting_as(legs, PARK) & (legs["origin"] != legs["target"]), "changes place while parked")
    forbid(legs, moving & (legs["seconds"] < travel), "is faster than the travel time")
    cruising = (legs["seconds"] - np.ceil(travel / step) * step).clip(lower=0) * moving
    forbid(legs, legs["cruise_s"] != cruising, "misstates its cruising")
    for name, stated, found in (
        ("empty driving", plan.empty_drive_s, int(legs["seconds"][moving].sum())),
        ("cruising", plan.cruise_s, int(cruising.sum())),
    ):
        require(stated == found, f"The plan claims {stated:,} s of {name}, but its legs hold {found:,} s.")
    return f"No move is faster than its travel time: {plan.empty_drive_s:,} s of empty driving."


def check_cost(plan: Plan, day: Day, legs: pd.DataFrame) -> str:
    """The legs and the rates give the stated costs."""
    moving, parked, serving = (counting_as(legs, kind) for kind in (MOVE, PARK, SERVICE))
    rate = moving * plan.costs.move_per_min + parked * park_rates(plan.costs, plan.problem.stations)[legs["origin"]]
    cost = (rate + serving * plan.costs.service_per_min) * legs["seconds"] / 60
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
