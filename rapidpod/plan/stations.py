"""What a plan asks of each station: its spaces through the day, and at a depot, its pods through the night."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rapidpod.compute.arrays import order_by, positions
from rapidpod.compute.device import host_frame
from rapidpod.compute.jit import Int64s
from rapidpod.model.costs import integer_rates
from rapidpod.model.legs import PARK, SERVICE, counting_as
from rapidpod.model.sites import UNLIMITED
from rapidpod.plan.energy import energy_of
from rapidpod.plan.night import by_clock
from rapidpod.plan.record import Record, arrays, coded_legs, once_per_plan


def standing(plan: Record) -> pd.DataFrame:
    """The legs that hold a space: ``pod, kind, to_stop``, and times cut to leave out layovers and buffers."""
    rows, start, end = _holding(plan)
    return host_frame(plan.legs)[["pod", "kind", "to_stop"]].take(rows).assign(start_time=start, end_time=end)


def _holding(plan: Record) -> tuple[Int64s, Int64s, Int64s]:
    """The rows of the legs that hold a space, and from when to when."""
    legs, rules = coded_legs(plan), plan.problem._rules
    start, end = legs["start_time"], legs["end_time"]
    if rules.layover_s or rules.buffer_s:
        serving, pod = counting_as(legs, SERVICE), legs["pod"]
        free = (end + rules.layover_s).where(serving).groupby(pod).ffill()
        needed = (start - rules.buffer_s).where(serving).groupby(pod).bfill()
        start, end = (pd.Series(times, dtype=np.int64) for times in (np.fmax(start, free), np.fmin(end, needed)))
    rows = np.flatnonzero(counting_as(legs, PARK).to_numpy() & (start.to_numpy() < end.to_numpy()))
    return rows, start.to_numpy()[rows], end.to_numpy()[rows]


@once_per_plan
def station_table(plan: Record) -> pd.DataFrame:
    """See `Plan.by_station`."""
    stations, legs, sites = host_frame(plan.problem.stations), host_frame(plan.legs), plan.problem._sites
    start, end, cruise_s = arrays(legs, "start_time", "end_time", "cruise_s")
    ids, (stays, since, until), moves = pd.Index(stations["stop_id"]), _holding(plan), np.flatnonzero(cruise_s > 0)
    count, day_s = len(ids), end.max() - start.min()
    at = positions(ids, legs["to_stop"].take(np.append(stays, moves)))
    place, number, seconds = _levels(at[: len(stays)], since, until)
    sent, extra = _overnight(plan, ids)
    peak = sent.copy()
    np.maximum.at(peak, place, number)
    full = np.where(sites.spaces == 0, day_s, np.bincount(place, seconds * (number >= sites.spaces[place]), count))
    cruising = np.bincount(at[len(stays) :], cruise_s[moves], count)
    columns = {name: stations[name] for name in ("stop_id", "stop_name", "depot")} | {
        "spaces": pd.arrays.IntegerArray(sites.spaces.astype(np.int64), sites.spaces >= UNLIMITED),
        "peak": peak,
        "hours_parked": _hours(np.bincount(place, seconds * number, count)),
        "hours_full": _hours(full),
        "hours_cruising": _hours(cruising),
        "pods_sent": sent,
        "extra_pods_for_tomorrow": extra,
        "space_saves_at_most": _savings(plan),
    }
    table = pd.DataFrame(columns)
    return table if plan.problem._rules.battery_kwh is None else table.join(energy_of(plan).site_columns())


def extra_pods_for_tomorrow(plan: Record) -> int | None:
    """How many more pods it takes to run the plan every day. None without depots."""
    stations = station_table(plan)
    return int(stations["extra_pods_for_tomorrow"].sum()) if stations["depot"].any() else None


def _hours(seconds: np.ndarray) -> np.ndarray:
    return np.asarray(np.round(seconds / 3600, 4))


def _levels(place: ArrayLike, start: ArrayLike, end: ArrayLike) -> tuple[Int64s, Int64s, Int64s]:
    """Cut each place's day where a span starts or ends: each piece's place, spans under way and seconds."""
    places, times = np.tile(place, 2), np.append(end, start)
    order = order_by(places, times)  # stable, so that ends come first
    # Every place ends the day empty, so one running sum serves them all.
    number = np.repeat([-1, 1], len(times) // 2)[order].cumsum()
    return places[order], number, np.diff(times[order], append=0) * (number > 0)


def _overnight(plan: Record, ids: "pd.Index[str]") -> tuple[Int64s, Int64s]:
    """By station: the pods that it sends out as a depot, and how many more it needs if the day repeats every 24 hours.

    A depot needs as many as are ever away from it at once, those of different days counted together.
    """
    extra = np.zeros(len(ids), dtype=np.int64)
    if not len(plan.problem._sites.depots):
        return extra, extra
    legs, schedule = host_frame(plan.legs), plan.problem._schedule
    served = legs[counting_as(legs, SERVICE)].groupby("pod")["route"]
    first, last = served.first().to_numpy(), served.last().to_numpy()
    morning = positions(ids, legs.drop_duplicates("pod")["from_stop"])
    night = positions(ids, legs.drop_duplicates("pod", keep="last")["to_stop"])
    leaves = schedule.due[first] - schedule.travel[morning, schedule.origin[first]]
    returns = schedule.ready[last] + schedule.travel[schedule.destination[last], night]
    sent = np.bincount(morning, minlength=len(ids))
    for depot in np.flatnonzero(sent):
        extra[depot] = max(by_clock(leaves[morning == depot], returns[night == depot]).max() - sent[depot], 0)
    return sent, extra


def _savings(plan: Record) -> np.ndarray:
    """One more space lowers the proven bound by that space's rents. The plan may lie above the bound by its gap."""
    limited, prices = plan.problem._sites.spaces < UNLIMITED, plan._site_prices
    if prices is None or plan.lower_bound is None:
        return np.where(limited, np.nan, 0.0)
    rents, earned = prices.rents, np.zeros(len(limited), dtype=object)  # Python's integers cannot overflow
    seconds = (rents["end_time"] - rents["start_time"]).to_numpy(dtype=object)
    np.add.at(earned, rents["station"].to_numpy(dtype=np.int64), rents["rent"].to_numpy(dtype=object) * seconds)
    np.add.at(earned, prices.depots["station"].to_numpy(dtype=np.int64), prices.depots["rent"].to_numpy(dtype=object))
    money = -(-earned // prices.scale) / integer_rates(plan.costs, plan.problem.stations, 0).scale
    return np.where(limited, np.round(money.astype(np.float64) + plan.cost.total - plan.lower_bound, 10), 0.0)
