"""Where a plan's energy comes from: each charge by day and by night, and the power that each site draws."""

import math
from typing import Any

import numpy as np
import pandas as pd

from rapidpod.compute.device import host_frame
from rapidpod.model.legs import CHARGE
from rapidpod.model.rules import DAY_S
from rapidpod.plan.night import by_clock, nights_of, seconds_to_add
from rapidpod.plan.record import KWH_DIGITS, Record, kwh_added, once_per_plan

QUARTER_S = 900


class Energy:
    """The charging of a plan. Without a battery there is none.

    Attributes:
        nights, refills: By depot: what it has to do overnight, and how that goes.
        charging: See `Plan.charging`.
    """

    def __init__(self, plan: Record) -> None:
        self._plan, self._stations = plan, host_frame(plan.problem.stations).set_index("stop_id")
        self.nights = nights_of(plan)
        self.refills = {depot: night.refill() for depot, night in self.nights.items()}
        parts = [self._by_day(), *map(self._overnight, self.nights)]
        table = pd.concat([part for part in parts if len(part)] or parts[:1])
        self.charging = table.round({"kwh": KWH_DIGITS}).sort_values(["pod", "start_time"], ignore_index=True)

    def site_columns(self) -> pd.DataFrame:
        """What `Plan.by_station` gains with a battery, in the order of the stations."""
        charging, refills = self.charging, self.refills
        by_day = charging[~charging["overnight"]]
        found = {
            "kwh_charged": by_day.groupby("stop_id")["kwh"].sum().round(KWH_DIGITS),
            "peak_kw": {stop: _peak_kw(charges) for stop, charges in by_day.groupby("stop_id")},
            "kwh_to_refill": {stop: round(night.pods["kwh"].sum(), KWH_DIGITS) for stop, night in self.nights.items()},
            "peak_kw_with_night": {stop: _kw(charges).max() for stop, charges in charging.groupby("stop_id")},
            "pods_not_refilled": {stop: refill.not_refilled for stop, refill in refills.items()},
        }
        spare = {stop: round(each.spare_s / 3600, 4) for stop, each in refills.items() if each.spare_s is not None}
        table = self._stations[["kw", "plugs"]].astype({"plugs": "Int64"})
        for name, values in found.items():
            table[name] = pd.Series(values, dtype=float).reindex(table.index, fill_value=0.0)
        table["hours_to_spare"] = pd.Series(spare, dtype=float)
        return table.astype({"pods_not_refilled": np.int64}).reset_index(drop=True)

    def power(self) -> pd.DataFrame:
        """See `Plan.power`."""
        sites = [(str(stop), charges) for stop, charges in self.charging.groupby("stop_id")] or [("", self.charging)]
        table = pd.concat([quarter_hours(charges).assign(stop_id=stop) for stop, charges in sites], ignore_index=True)
        return table[["stop_id", *table.columns[:-1]]][: len(table) if len(self.charging) else 0]

    def totals(self) -> dict[str, Any]:
        """The ``energy`` of ``summary.json``."""
        full = self._plan.problem._rules.battery_kwh or 0.0
        legs, by_day = host_frame(self._plan.legs), self.charging[~self.charging["overnight"]]
        charged = math.fsum(kwh_added(legs, full).clip(lower=0).tolist())
        lacking = math.fsum((full - legs.drop_duplicates("pod", keep="last")["kwh_left"]).tolist())
        short = sum(refill.not_refilled for refill in self.refills.values()) if self.refills else None
        amounts = {
            "kwh_used": charged + lacking,
            "kwh_charged": charged,
            "kwh_to_refill": lacking,
            "kwh_lowest": legs["kwh_left"].min(),
            "peak_kw": _peak_kw(by_day),
            "peak_kw_with_night": _kw(self.charging).max(),
        }
        night = {"refilled_overnight": None if short is None else not short, "pods_not_refilled": short}
        return {name: round(float(amount), KWH_DIGITS) for name, amount in amounts.items()} | night

    def _by_day(self) -> pd.DataFrame:
        """A pod draws power until it is full, which may be before its leg ends."""
        legs, full = host_frame(self._plan.legs), self._plan.problem._rules.battery_kwh
        legs = legs.assign(kwh=0.0 if full is None else kwh_added(legs, full))
        legs = legs[(legs["kind"] == CHARGE) & (legs["kwh"] > 0)]
        kw = self._stations["kw"].loc[legs["to_stop"]].to_numpy()
        ends = np.minimum(legs["start_time"] + np.maximum(seconds_to_add(legs["kwh"], kw), 1), legs["end_time"])
        return _charges(legs.assign(stop_id=legs["to_stop"], end_time=ends, kw=kw, overnight=False))

    def _overnight(self, depot: str) -> pd.DataFrame:
        night = self.nights[depot]
        table = pd.DataFrame(self.refills[depot].charges, columns=["pod", "start_time", "end_time"], dtype=np.int64)
        offered = (table["end_time"] - table["start_time"]) * night.kw / 3600
        beyond_full = offered.groupby(table["pod"]).cumsum() - table["pod"].map(night.pods.set_index("pod")["kwh"])
        kwh = offered - beyond_full.clip(lower=0)
        return _charges(table.assign(stop_id=depot, kw=night.kw, kwh=kwh, overnight=True))


@once_per_plan
def energy_of(plan: Record) -> Energy:
    """The plan's charging."""
    return Energy(plan)


def quarter_hours(charging: pd.DataFrame) -> pd.DataFrame:
    """Some rows of `Plan.charging` together, as the columns of `Plan.power`."""
    table = pd.DataFrame({"start_time": np.arange(0, DAY_S, QUARTER_S)})
    for name, overnight in (("kwh_charged", False), ("kwh_overnight", True)):
        start, end, kwh = (
            charging[key][charging["overnight"] == overnight] for key in ("start_time", "end_time", "kwh")
        )
        each_second = by_clock(start, end, kwh / (end - start))
        table[name] = each_second.reshape(-1, QUARTER_S).sum(axis=1).round(KWH_DIGITS) + 0.0  # and so no -0.0
    return table.assign(peak_kw=_kw(charging).reshape(-1, QUARTER_S).max(axis=1))


def _charges(table: pd.DataFrame) -> pd.DataFrame:
    return table[["pod", "stop_id", "start_time", "end_time", "kw", "kwh", "overnight"]]


def _kw(charging: pd.DataFrame) -> np.ndarray:
    return by_clock(charging["start_time"], charging["end_time"], charging["kw"]).round(KWH_DIGITS) + 0.0


def _peak_kw(charging: pd.DataFrame) -> float:
    """Within the one day, which may pass 24 hours."""
    order = np.argsort(np.append(charging["end_time"], charging["start_time"]), kind="stable")
    return round(float(np.append(-charging["kw"], charging["kw"])[order].cumsum().max(initial=0)), KWH_DIGITS)
