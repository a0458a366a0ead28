"""Each method as a function from a task to an itinerary. Those that few runs need are imported when they are."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from rapidpod.compute.arrays import order_by
from rapidpod.compute.device import Device, host_frame
from rapidpod.flow.driving_first import driving_first, driving_first_within_spaces
from rapidpod.flow.exact.search import solve_exact
from rapidpod.model.costs import Rates, fixed_units
from rapidpod.model.itinerary import Itinerary
from rapidpod.model.methods import DEFAULT_STEP_S, Settings
from rapidpod.problem import Problem
from rapidpod.support.clock import clock
from rapidpod.support.errors import InputError
from rapidpod.support.wording import quoted

if TYPE_CHECKING:
    from distributed import Client

    from rapidpod.flow.grid.ticks import Grid


class Task(NamedTuple):
    """All that an engine may use, checked."""

    problem: Problem
    rates: Rates
    settings: Settings
    deadline: float
    client: Client | None
    device: Device

    @property
    def fixed_units(self) -> int:
        return fixed_units(self.problem._schedule, self.rates, self.problem._rules)


def _electric(task: Task) -> Itinerary:
    from rapidpod.flow.electric.solve import solve_electric

    def without_battery(deadline: float, gap: float | None) -> Itinerary:
        return _exact(task._replace(deadline=deadline, settings=replace(task.settings, gap=gap)))

    problem, rates = task.problem, task.rates
    found = solve_electric(problem, rates, task.fixed_units, task.deadline, task.settings.gap, without_battery)
    return driving_first_within_spaces(found, problem._schedule, problem._sites, rates)


def _exact(task: Task) -> Itinerary:
    """Routes are numbered by time meanwhile, which keeps the solvers' work in the processor's cache."""
    problem, rest = task.problem, (task.rates, task.fixed_units, task.deadline, task.settings.gap)
    order = order_by(problem._schedule.due)
    by_time = problem._schedule.taken(order)
    if not problem._sites.limited:
        return driving_first(solve_exact(by_time, *rest).renumbered(order), problem._schedule, task.rates.park, 1)
    from rapidpod.flow.sites.search import StrandedError, solve_sites

    try:
        found = solve_sites(by_time, problem._sites, *rest).renumbered(order)
    except StrandedError as error:
        route = host_frame(problem.routes).iloc[order[error.route]]
        raise InputError(
            f"No plan exists: the travel times leave no way between the depots that have room and some routes, such as "
            f"the one from {quoted(route['start_stop'])} at {clock(route['start_time'])}. Give those travel times, "
            "or add a depot or spaces within their reach (--sites)."
        ) from None
    return driving_first_within_spaces(found, problem._schedule, problem._sites, task.rates)


def _on_grid(solver: Callable[[Task, Grid], Itinerary], task: Task) -> Itinerary:
    from rapidpod.flow.grid.ticks import Grid

    grid = Grid(task.problem._schedule, task.rates, task.settings.step_s or DEFAULT_STEP_S)
    schedule = grid.exact._replace(travel=grid.rounded.travel)
    return driving_first(solver(task, grid), schedule, task.rates.park, grid.step_s)


def _integrated(task: Task, grid: Grid) -> Itinerary:
    if task.settings.solver != "scipy":
        from rapidpod.flow.grid.integrated import solve_integrated

        return solve_integrated(grid, task.client)
    from rapidpod.flow.grid.literal import solve_circulation

    return solve_circulation(grid)


def _two_stages(task: Task, grid: Grid, *, capped: bool = False) -> Itinerary:
    from rapidpod.flow.grid.hierarchical import solve_hierarchical, steps_per_piece
    from rapidpod.graph.fleet import maximum_matching

    settings = task.settings
    stage_one = maximum_matching(task.problem, settings.matching or "auto", task.device)
    piece = steps_per_piece(grid, settings) if capped else None
    return solve_hierarchical(grid, stage_one, piece, settings.solver == "scipy", task.client)


def _milp(_: Task, grid: Grid) -> Itinerary:
    from rapidpod.flow.grid.milp import solve_milp

    return solve_milp(grid)


ENGINES: dict[str, Callable[[Task], Itinerary]] = {
    "exact": _exact,
    "integrated": partial(_on_grid, _integrated),
    "hierarchical": partial(_on_grid, _two_stages),
    "capped": partial(_on_grid, partial(_two_stages, capped=True)),
    "milp": partial(_on_grid, _milp),
    "electric": _electric,
}
