"""What is refused before any search begins."""

import numpy as np

from rapidpod.compute.device import host_frame
from rapidpod.compute.memory import require_room
from rapidpod.model.methods import method_named
from rapidpod.model.rules import DAY_S
from rapidpod.model.schedule import is_symmetric
from rapidpod.model.travel import BYTES_PER_PAIR, UNREACHABLE_S, StreetGrid
from rapidpod.problem import Problem
from rapidpod.support.errors import InputError
from rapidpod.support.wording import counted, quoted

# Rough peaks, in bytes. Those for each pair of stations come on top of the travel times themselves.
_EXACT_PER_PAIR, _GRID_PER_PAIR = 2.2, 10
_PER_ROUTE, _LIMITED_PER_ROUTE = 2_000, 6_000


def obstacle(method: str, problem: Problem) -> str | None:
    """Why a method cannot keep to a problem's rules, if it cannot. `compare` chooses its methods by this."""
    return obstacle_of_rules(method, has_battery=problem._rules.battery_kwh is not None, limited=problem._sites.limited)


def obstacle_of_rules(method: str, *, has_battery: bool, limited: bool) -> str | None:
    """The same for options alone, before a problem is built. ``limited`` is whether it has depots or spaces."""
    if method_named(method).keeps_batteries != has_battery:
        if not has_battery:
            return f"The {method} method needs a battery. Give its size (--battery-kwh, battery_kwh=)."
        return (
            f"The {method} method knows no batteries. Use the electric method, or leave out the battery "
            "(--battery-kwh, battery_kwh=)."
        )
    if limited and not method_named(method).keeps_sites:
        return (
            f"The {method} method is the paper's, which knows no depots and no limits on parking. Use the exact "
            "method, or leave out the depots and spaces (--sites, --spaces)."
        )
    return None


def check_depots(problem: Problem) -> None:
    """The day widens by the longest drive from or to a depot, so one with a wrong place would make it last months."""
    schedule, depots = problem._schedule, problem._sites.depots
    out, back = (
        schedule.travel[depots][:, np.unique(schedule.origin)],
        schedule.travel[:, depots][np.unique(schedule.destination)],
    )
    drives = np.hstack([out, back.T])
    longest = drives.max(axis=1, initial=0, where=drives < UNREACHABLE_S)
    if (longest > DAY_S).any():
        depot = host_frame(problem.stations)["stop_id"].iloc[depots[longest.argmax()]]
        raise InputError(
            f"Depot {quoted(depot)} is {longest.max() / 3600:,.0f} hours' drive from some routes: over a day. "
            "Check its place for a lost minus sign or for latitude and longitude swapped (--sites). In a table of "
            "travel times, leave the time blank where there is no way."
        )


def check_memory(method: str, problem: Problem) -> None:
    """Refuse a problem that would run out of memory, before its travel times are worked out."""
    stations, routes = len(problem.stations), len(problem.routes)
    per_pair = _GRID_PER_PAIR if method_named(method).on_grid else _EXACT_PER_PAIR
    if isinstance(problem._travel, StreetGrid):
        per_pair += BYTES_PER_PAIR * ("_schedule" not in vars(problem))
    elif not is_symmetric(problem._travel):  # times that differ by direction are also kept transposed
        per_pair = 2 * per_pair + BYTES_PER_PAIR
    sites = host_frame(problem.stations)
    limited = problem._rules.spaces is not None or sites["depot"].any() or sites["spaces"].notna().any()
    needed = per_pair * stations**2 + (_LIMITED_PER_ROUTE if limited else _PER_ROUTE) * routes
    require_room(needed, f"The {method} method for {counted(routes, 'pod route')} on {counted(stations, 'station')}")
