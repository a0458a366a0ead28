"""What a planner should take from a plan's stations: where to build, and whether the day can repeat."""

import math
from typing import Any

import pandas as pd

from rapidpod.model.costs import park_rates
from rapidpod.model.legs import PARK, counting_as
from rapidpod.model.rules import DAY_S
from rapidpod.plan.record import Record, arrays, coded_legs
from rapidpod.support.display import money
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, printable

NAMED = 3  # stations in a sentence
_MUCH_CRUISING = 0.05  # of all time on the road


def site_facts(plan: Record, stations: pd.DataFrame) -> list[tuple[str, str]]:
    """Labelled facts on depots and spaces, given the plan's table by station."""
    if not plan.problem._sites.limited:
        return []
    depots, limited = stations[stations["depot"]], stations[stations["spaces"].notna()]
    facts = []
    if len(depots):
        facts.append(("Depots", _depots(depots)))
        if (day_s := plan.problem._sites.closes - plan.problem._sites.opens) > DAY_S:
            facts.append(("Tomorrow", f"the day lasts {day_s / 3600:.2f} h, {_tomorrow(depots)}"))
    if len(limited):
        full = int((limited["peak"] >= limited["spaces"]).sum())
        facts.append(("Spaces", f"limited at {counted(len(limited), 'station')}, with {full:,} full at some time"))
        if limited["space_saves_at_most"].notna().all():
            facts.append(("Where to build", _where_to_build(plan, limited)))
    return facts


def plan_warnings(plan: Record, stations: pd.DataFrame) -> tuple[Finding, ...]:
    """What is wrong with a plan that is nonetheless right by its rules."""
    legs = coded_legs(plan)
    start, end = arrays(legs, "start_time", "end_time")
    share = plan.cruise_s / ((end - start) @ ~counting_as(legs, PARK).to_numpy())
    if share < _MUCH_CRUISING:
        return ()
    cruising = stations["hours_cruising"]
    dear = park_rates(plan.costs, plan.problem.stations) > plan.costs.move_per_min
    crowded = ~dear & stations["spaces"].notna()
    unproven = plan.stopped_early and plan.lower_bound != plan.cost.total
    cures = ["The search was stopped early, and a cheaper plan may cruise far less."] if unproven else []
    if cruising[crowded].sum() >= cruising.sum() / 10:
        worst = station_name(stations[crowded].nlargest(1, "hours_cruising").iloc[0])
        cures.append(f"Pods find no space, above all at {worst}: add spaces or places to park (--spaces, --sites).")
    if cruising[~crowded].sum() >= cruising.sum() / 10:
        cures.append("Parking costs more than driving: raise the cost of driving (--move-cost) to that of parking.")
    message = f"Pods cruise for {plan.cruise_s / 3600:,.1f} h, which is {share:.0%} of their time on the road."
    return (Finding("much_cruising", " ".join([message, *cures]), warning=True),)


def _depots(depots: pd.DataFrame) -> str:
    used = depots[depots["pods_sent"] > 0].sort_values("pods_sent", ascending=False, kind="stable")
    parts = [
        f"{depot['pods_sent']:,} from {station_name(depot)}{' (full)' * _is_full(depot)}"
        for _, depot in used[: 2 * NAMED].iterrows()
    ]
    if len(others := used[2 * NAMED :]):
        parts.append(f"{others['pods_sent'].sum():,} from {len(others):,} more")
    idle = f"; {len(depots) - len(used):,} unused" if len(used) < len(depots) else ""
    return f"{', '.join(parts)}{idle}"


def _is_full(depot: "pd.Series[Any]") -> bool:
    return bool(pd.notna(depot["spaces"]) and depot["pods_sent"] >= depot["spaces"])


def _tomorrow(depots: pd.DataFrame) -> str:
    short = depots[depots["extra_pods_for_tomorrow"] > 0]
    if short.empty:
        return "but every depot has enough pods back in time to run it again"
    worst = short.sort_values("extra_pods_for_tomorrow", ascending=False, kind="stable")[:NAMED]
    where = ", ".join(f"{depot['extra_pods_for_tomorrow']:,} at {station_name(depot)}" for _, depot in worst.iterrows())
    more = counted(int(short["extra_pods_for_tomorrow"].sum()), "more pod")
    rest = ", and others" * (len(short) > NAMED)
    return f"and too few pods are back in time: running it every day takes {more} ({where}{rest})"


def _where_to_build(plan: Record, limited: pd.DataFrame) -> str:
    """A plan's gap is in every station's figure, and tells none from another."""
    gap = plan.cost.total - (plan.lower_bound or 0)
    best = limited[limited["space_saves_at_most"] > gap + 1e-9].nlargest(NAMED, "space_saves_at_most")
    if best.empty:
        return f"no further space would save {f'more than the gap, {money(gap)}' if gap else 'anything'}"
    places = [f"{_amount(row['space_saves_at_most'])} at {station_name(row)}" for _, row in best.iterrows()]
    anyway = f"; each includes the {money(gap)} that a better plan might save anyway" if gap else ""
    return f"one more space saves, each day, at most {', '.join(places)}{anyway}"


def _amount(amount: float) -> str:
    """Rounded up, as it is an upper bound."""
    return money(math.ceil(round(amount * 100, 6)) / 100)


def station_name(station: "pd.Series[Any]") -> str:
    """A row of the table by station, for a sentence."""
    name, stop = station["stop_name"], station["stop_id"]
    return printable(f"{name} [{stop}]" if name not in ("", stop) else str(stop))
