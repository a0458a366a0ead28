"""One entry to every method."""

from __future__ import annotations

import logging
import math
import time
from typing import TYPE_CHECKING

from rapidpod.flow.engines import ENGINES, Task
from rapidpod.flow.refusals import check_depots, check_memory, obstacle
from rapidpod.model.costs import Costs, given_costs, integer_rates
from rapidpod.model.methods import DEFAULT_STEP_S, Settings, method_named
from rapidpod.model.schedule import check_grid
from rapidpod.plan.assemble import assemble
from rapidpod.plan.plan import Plan
from rapidpod.problem import Problem, device_for
from rapidpod.support.errors import InputError
from rapidpod.support.options import options_of

if TYPE_CHECKING:
    from distributed import Client

_log = logging.getLogger(__name__)


def solve(
    problem: Problem,
    costs: Costs | None = None,
    *,
    method: str = "exact",
    time_limit_s: float | None = None,
    gap: float | None = None,
    step_s: int | None = None,
    cap_nodes: int | None = None,
    cap_s: int | None = None,
    solver: str | None = None,
    matching: str | None = None,
    client: Client | None = None,
    device: str | None = None,
) -> Plan:
    """Plan every pod's day. The same input gives the same plan on any number of threads or workers.

    An option that the method has no use for is logged as a warning.

    Args:
        problem: What to serve.
        costs: The rates; the paper's scenario S1 by default.
        method: ``exact`` finds the cheapest plan to the second, with a proof, and among cheapest plans prefers the
            least empty driving. The paper's methods work on a time grid: ``integrated`` (cheapest on the grid),
            ``hierarchical`` (fewest pods, then each idle interval cheapest), ``capped`` (the same, with long intervals
            solved in pieces) and ``milp`` (its binary programme, for tiny problems). A problem with a battery is
            planned by ``electric``, a search that starts from the exact plan without one and keeps its bound.
        time_limit_s: Stop ``exact`` or ``electric`` after about this long, with the best plan so far and a true lower
            bound. The first plan and the bound are always completed.
        gap: Stop them once no plan can be cheaper by more than this share, such as 0.01. Even at 0 they may stop
            before driving is least.
        step_s: The grid's step; 30 by default.
        cap_nodes: The most standby nodes (stations times ticks) in a piece of ``capped``; 15,000 by default.
        cap_s: The longest piece in seconds, in place of ``cap_nodes``.
        solver: ``"scipy"`` solves the paper's literal networks with SciPy. ``"pruned"``, the default, reaches the
            same optimum far sooner.
        matching: How the fewest pods are found; see `min_fleet`.
        client: A Dask client over which to spread the interval flows. Without one they use all cores here.
        device: ``"auto"``, ``"cpu"`` or ``"gpu"``; by default where the problem lives.
    """
    given = {name: value for name, value in locals().items() if name in options_of(Settings) and value is not None}
    began, costs, chosen = time.monotonic(), given_costs(costs), device_for(problem, device)
    if method == "exact" and problem._rules.battery_kwh is not None:
        method = "electric"
    known, settings = method_named(method), Settings.used_by([method], given)
    check_memory(method, problem)
    unused = {name: options_of(Settings)[name].flag for name in given if name not in known.settings}
    if client is not None and not known.spreads:
        unused["client"] = "--workers, --scheduler"
    for name, flag in unused.items():
        _log.warning("The %s method has no use for %s (%s), so that has no effect.", method, name, flag)
    if reason := obstacle(method, problem):
        raise InputError(reason)
    check_depots(problem)
    step = (settings.step_s or DEFAULT_STEP_S) if known.on_grid else None
    if step:
        check_grid(problem._schedule, step)
    rates = integer_rates(costs, problem.stations, problem._sites.closes - min(problem._sites.opens, 0) + (step or 0))
    deadline = began + (math.inf if settings.time_limit_s is None else settings.time_limit_s)
    found = ENGINES[method](Task(problem, rates, settings, deadline, client, chosen))
    _log.info("Assembling the plan")
    return assemble(problem, costs, rates, found, method=method, step_s=step, device=chosen)
