"""A plan's data, which is all that the code that describes or stores a plan needs of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rapidpod.compute.arrays import positions
from rapidpod.compute.device import Frame, host_frame
from rapidpod.compute.jit import Floats
from rapidpod.model.costs import Costs
from rapidpod.model.legs import CHARGE, KINDS, MOVE, SERVICE, counting_as
from rapidpod.model.sites import SitePrices
from rapidpod.problem import Problem

KWH_DIGITS = 6

_Derived = TypeVar("_Derived")


@dataclass(frozen=True)
class CostBreakdown:
    """A plan's cost for the day, unrounded."""

    total: float
    fleet: float
    move: float
    park: float
    service: float = 0.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """The fields of a `Plan`, which describes them."""

    problem: Problem
    costs: Costs
    method: str
    step_s: int | None
    device: str
    legs: Frame
    pods: int
    cost: CostBreakdown
    empty_drive_s: int
    cruise_s: int
    lower_bound: float | None
    stopped_early: bool
    _proof: pd.DataFrame | None
    _site_prices: SitePrices | None = None


def once_per_plan(derive: Callable[[Record], _Derived]) -> Callable[[Record], _Derived]:
    """Keep a function's result on the plan, as a cached property would. Callers share it, and must not change it."""
    key = f"_{derive.__name__}"

    @wraps(derive)
    def kept(plan: Record) -> _Derived:
        if key not in vars(plan):
            vars(plan)[key] = derive(plan)
        return cast("_Derived", vars(plan)[key])

    return kept


def arrays(table: pd.DataFrame, *names: str) -> list[NDArray[Any]]:
    """Some columns of numbers, without pandas' checks of missing values and of the index, which cost as much again."""
    return [table[name].to_numpy() for name in names]


def gap_of(plan: Record) -> float | None:
    """See `Plan.gap`."""
    if plan.lower_bound is None:
        return None
    return (plan.cost.total - plan.lower_bound) / plan.cost.total if plan.cost.total else 0.0


@once_per_plan
def coded_legs(plan: Record) -> pd.DataFrame:
    """The legs on the host, with their ``kind`` as a category, which is far quicker to compare."""
    legs = host_frame(plan.legs)
    return legs.assign(kind=pd.Categorical.from_codes(positions(KINDS, legs["kind"]), KINDS))


def leg_km(legs: pd.DataFrame, routes: pd.DataFrame, speed_kph: float) -> Floats:
    """Each leg's distance, to the metre. A move covers its whole duration, cruising included, at the speed."""
    start, end, route = arrays(legs, "start_time", "end_time", "route")
    moves, served = (np.flatnonzero(counting_as(legs, kind)) for kind in (MOVE, SERVICE))
    km = np.zeros(len(legs))
    km[moves] = ((end[moves] - start[moves]) * speed_kph / 3600).round(3)
    km[served] = routes["km"].to_numpy().take(route[served], mode="clip")  # a bad route is for `verify` to name
    return km


@once_per_plan
def distances_of(plan: Record) -> dict[str, float]:
    """The kilometres that the fleet drives: ``total``, in ``service`` and ``empty``."""
    legs = coded_legs(plan)
    # A user's km may end in half a metre, and then a rougher sum could round otherwise than it did in a saved plan.
    service, empty = (
        math.fsum(legs["km"].to_numpy().compress(counting_as(legs, kind)).data) for kind in (SERVICE, MOVE)
    )
    return {"total": round(service + empty, 3), "service": round(service, 3), "empty": round(empty, 3)}


def kwh_added(legs: pd.DataFrame, full: float) -> "pd.Series[float]":
    """What each leg adds to its pod's battery. Use is negative."""
    return legs["kwh_left"] - legs.groupby("pod")["kwh_left"].shift(fill_value=full)


def pod_table(plan: Record) -> pd.DataFrame:
    """See `Plan.by_pod`."""
    legs, full = coded_legs(plan), plan.problem._rules.battery_kwh
    start, end, cruise_s = arrays(legs, "start_time", "end_time", "cruise_s")
    by_pod = legs.groupby("pod")
    sums, row, seconds = by_pod[["cost", "km"]].sum(), by_pod.ngroup().to_numpy(), end - start
    parts = {"routes": counting_as(legs, SERVICE).to_numpy()}
    for kind in KINDS:
        if kind == CHARGE and full is None:
            continue
        parts[f"{kind}_s"] = seconds * (legs["kind"] == kind).to_numpy()
        if kind == MOVE:
            parts["cruise_s"] = cruise_s
    whole = {name: np.bincount(row, part).astype(np.int64) for name, part in parts.items()}
    cost, km = arrays(sums, "cost", "km")
    table = pd.DataFrame(
        {"pod": sums.index, **whole, "cost": (cost + plan.costs.fleet_per_day).round(10), "km": km.round(3)}
    )
    if full is None:
        return table
    charged, left = kwh_added(legs, full).clip(lower=0).groupby(legs["pod"]).sum(), legs.groupby("pod")["kwh_left"]
    energy = {"used": full - left.last() + charged, "charged": charged, "lowest": left.min(), "left": left.last()}
    return table.join(pd.DataFrame(energy).add_prefix("kwh_").round(KWH_DIGITS), on="pod")
