"""What an operator should take from a plan's batteries: the energy, the peaks of power, and the night."""

from typing import Any

import pandas as pd

from rapidpod.compute.device import host_frame
from rapidpod.plan.advice import NAMED, station_name
from rapidpod.plan.energy import energy_of
from rapidpod.plan.night import Night
from rapidpod.plan.record import Record, pod_table
from rapidpod.support.clock import clock
from rapidpod.support.display import figure
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted


def energy_advice(plan: Record, stations: pd.DataFrame) -> tuple[list[tuple[str, str]], list[Finding]]:
    """Labelled facts and warnings, given the plan's table by station."""
    if (full := plan.problem._rules.battery_kwh) is None:
        return [], []
    energy, legs = energy_of(plan), host_frame(plan.legs)
    totals, lowest = energy.totals(), legs.nsmallest(1, "kwh_left").iloc[0]
    battery = (
        f"{full:,.10g} kWh; the fleet uses {figure(totals['kwh_used'])} kWh, and one pod up to "
        f"{figure(pod_table(plan)['kwh_used'].max())}; the lowest charge is {lowest['kwh_left']:,.2f} kWh "
        f"(pod {lowest['pod']} at {clock(lowest['end_time'])})"
    )
    facts = [("Battery", battery), ("Charging", _by_day(totals, stations)), ("Night", _night(totals, stations))]
    warnings = []
    if len(short := stations[stations["pods_not_refilled"] > 0]):
        warnings.append(Finding("night_too_short", _cures(short, energy.nights), len(short), warning=True))
    if len(over := stations[stations["peak_kw_with_night"] > stations["kw"] * (stations["plugs"].astype(float) + 0.5)]):
        names = ", ".join(station_name(site) for _, site in over[:NAMED].iterrows())
        message = (
            "If the day repeats, its last charges meet the next day's first, and there are too few plugs for both at "
            f"{names}{', and others' * (len(over) > NAMED)}."
        )
        warnings.append(Finding("plugs_clash", message, len(over), warning=True))
    return facts, warnings


def _by_day(totals: dict[str, Any], stations: pd.DataFrame) -> str:
    used = stations[stations["peak_kw"] > 0].sort_values("peak_kw", ascending=False, kind="stable")
    if used.empty:
        return "none between routes" + ("" if _has_charger(stations).any() else ", as no site has a charger")
    peaks = [f"{figure(site['peak_kw'])} kW at {station_name(site)}" for _, site in used[:NAMED].iterrows()]
    among = f" at {len(used):,} sites" * (len(used) > NAMED)
    return f"{figure(totals['kwh_charged'])} kWh between routes{among}, drawing up to {', '.join(peaks)}"


def _night(totals: dict[str, Any], stations: pd.DataFrame) -> str:
    kwh = f"{figure(totals['kwh_to_refill'])} kWh"
    if totals["refilled_overnight"] is None:
        return f"the fleet ends the day {kwh} short of full, and there is no depot to refill it"
    if short := totals["pods_not_refilled"]:
        powered = _has_charger(stations)[stations["pods_not_refilled"] > 0].any()
        cause = f"too short to put back {kwh} in order of return" if powered else "depots lack chargers"
        return f"{cause}: {counted(short, 'pod')} would not be full in time"
    tightest = stations.nsmallest(1, "hours_to_spare").iloc[0]
    spare = tightest["hours_to_spare"]
    margin = f"{spare:,.1f} h" if spare >= 1 else f"{60 * spare:.0f} min"
    return (
        f"long enough: the depots put back {kwh}, with {margin} to spare at the tightest, {station_name(tightest)}; "
        f"all sites together then draw up to {figure(totals['peak_kw_with_night'])} kW"
    )


def _cures(short: pd.DataFrame, nights: dict[str, Night]) -> str:
    worst = short.nlargest(NAMED, "pods_not_refilled")
    places = [
        f"{depot['pods_not_refilled']:,} at {station_name(depot)}, {_cure(nights[depot['stop_id']])}"
        for _, depot in worst.iterrows()
    ]
    rest = f"; and the rest at {counted(len(short) - NAMED, 'other depot')}" * (len(short) > NAMED)
    pods = counted(int(short["pods_not_refilled"].sum()), "pod")
    return f"Charged in order of return, {pods} would not be full for tomorrow: {'; '.join(places)}{rest}."


def _cure(night: Night) -> str:
    if not (night.kw and night.plugs):
        return "which has no charger"
    if better := night.with_enough_plugs():
        return f"where {counted(better.plugs, 'plug')} in place of {night.plugs:,} would do"
    if (night.pods["back"].to_numpy() >= night.leaving).any():
        return "where pods are back too late, so that only spare pods would help"
    return "where no number of plugs would do, but only more power or spare pods"


def _has_charger(stations: pd.DataFrame) -> "pd.Series[bool]":
    return (stations["kw"] > 0) & (stations["plugs"].astype(float) != 0)
