"""Follow every battery through the day, and count plugs. This works in kWh from the tables, apart from any solver."""

import numpy as np
import pandas as pd

from rapidpod.compute.device import host_frame
from rapidpod.model.legs import CHARGE, MOVE, SERVICE, counting_as
from rapidpod.plan.plan import Plan
from rapidpod.plan.verify.day import Day
from rapidpod.plan.verify.faults import forbid, require
from rapidpod.plan.verify.legs import between_bays
from rapidpod.support.clock import clock
from rapidpod.support.wording import counted

_FLOAT_NOISE = 1e-12  # as a share of the battery, for each leg so far
_STATED_KWH = 1e-3  # how far `kwh_left` may be off: solvers round use up, and files round it again


def check_batteries(plan: Plan, day: Day, legs: pd.DataFrame) -> str | None:
    """No battery falls below zero, and pods charge only at a free plug."""
    rules, charging = plan.problem._rules, legs["kind"] == CHARGE
    if (full := rules.battery_kwh) is None:
        forbid(legs, charging, "charges, but the problem has no battery")
        return None
    stations = host_frame(plan.problem.stations)
    kw = stations["kw"].fillna(0.0).to_numpy()[legs["origin"]]
    forbid(legs, charging & ~(kw > 0), "charges where there is no charger")
    _check_bays(day, legs, charging)
    _check_plugs(legs[charging], stations["plugs"].fillna(np.inf).to_numpy())

    hours = legs["seconds"] / 3600
    route_km = host_frame(plan.problem.routes)["km"].to_numpy()[legs["route"]]
    km = np.where(counting_as(legs, SERVICE), route_km, counting_as(legs, MOVE) * hours * rules.speed_kph)
    change = (charging * kw * hours).clip(upper=full) - km * rules.kwh_per_km
    # Whatever would have passed a full battery is lost, so the charge is measured from the highest point so far.
    balance = change.groupby(legs["pod"]).cumsum()
    left = full + balance - balance.groupby(legs["pod"]).cummax().clip(lower=0)
    empty = ~(left >= -_FLOAT_NOISE * full * (1 + legs.groupby("pod").cumcount()))
    if empty.any():
        forbid(legs, empty, f"runs out of charge, by {-left[empty].iloc[0]:,.6g} kWh")
    require("kwh_left" in legs, "The legs lack kwh_left, which a plan with a battery must have.")
    forbid(legs, ~((legs["kwh_left"] - left).abs() <= _STATED_KWH), "misstates the charge that is left")
    return (
        f"No battery runs out, and pods charge only at free plugs, {counted(int(charging.sum()), 'time')} in all: "
        f"the lowest charge is {max(left.min(), 0):,.2f} of {full:,.10g} kWh."
    )


def _check_bays(day: Day, legs: pd.DataFrame, charging: "pd.Series[bool]") -> None:
    free, needed = between_bays(day, legs)
    in_bay = (legs["start_time"] < free) | (legs["end_time"] > needed)
    forbid(legs, charging & in_bay, "charges during a layover or buffer, which is spent in the stop's bay")


def _check_plugs(charges: pd.DataFrame, plugs: np.ndarray) -> None:
    for station in np.unique(charges["origin"]):
        here = charges[charges["origin"] == station]
        starts, ends = np.sort(here["start_time"]), np.sort(here["end_time"])
        plugged = np.searchsorted(starts, starts, "right") - np.searchsorted(ends, starts, "right")
        if len(over := starts[plugged > plugs[station]]):
            fault = f"finds no plug at {clock(over[0])}: the station has {counted(int(plugs[station]), 'plug')}"
            forbid(here, here["start_time"] == over[0], fault)
