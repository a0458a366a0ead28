"""The table of a comparison: each case's settings and sizes, beside what solving it gave."""

import numbers
from functools import cache
from typing import Any

import pandas as pd

from rapidpod.compute.device import host_array
from rapidpod.experiment.cases import Case
from rapidpod.experiment.instances import Instance
from rapidpod.experiment.labels import value_text
from rapidpod.experiment.solver import Outcome
from rapidpod.experiment.variations import VARIABLES
from rapidpod.graph.network import link_graph, time_space_network
from rapidpod.plan.store import problem_sizes
from rapidpod.support.errors import InputError

_COSTS = ("cost", "fleet_cost", "move_cost", "park_cost")
_ANSWER = ("pods", *_COSTS, "empty_drive_s", "cruise_s", "lower_bound")
_EFFORT = ("solve_s", "peak_memory_mb", "device", "threads", "error")
_SIZES = ("runs", "pod_routes", "stations", "h_edges", "g_vertices", "g_edges")
_ADDED = ("service_cost", "service_km", "empty_km", "kwh")  # last, so that the release's columns keep their places
_COLUMNS = ("scenario", "method", "step_s", *_ANSWER, "gap", *_SIZES, *_EFFORT, *_ADDED)
_TEXT = ("scenario", "method", "device", "error")
_WHOLE = ("step_s", "pods", "empty_drive_s", "cruise_s", "riders_over", *_SIZES, "threads")

SOLVED_COLUMNS = (*_ANSWER, *_EFFORT, *_ADDED)
SIMULATED_COLUMNS = ("on_time", "wait_s")


def describe_cases(cases: list[Case], left_behind: dict[Instance, float]) -> list[dict[str, Any]]:
    """The columns that need no solving. The graphs are counted, not built."""
    h_sizes, g_sizes = cache(_h_sizes), cache(_g_sizes)
    return [
        {
            "network": case.instance.name,
            **case.instance.varied,
            "pod_capacity": case.instance.problem.pod_capacity,
            **case.scenario.varied,
            "scenario": case.scenario.name,
            "method": case.options["method"],
            **({"left_behind": left_behind[case.instance]} if left_behind else {}),
            **h_sizes(case.instance),
            **(g_sizes(case.instance, case.options["step_s"]) if "step_s" in case.options else {}),
        }
        for case in cases
    ]


def _h_sizes(instance: Instance) -> dict[str, int | None]:
    problem = instance.problem
    over = 0 if problem._rules.max_pods is None else int(host_array(problem.overflow["riders_over"]).sum())
    return {**problem_sizes(problem), "h_edges": link_graph(problem).edge_count, "riders_over": over}


def _g_sizes(instance: Instance, step_s: int) -> dict[str, int]:
    try:
        network = time_space_network(instance.problem, step_s=step_s)
    except InputError:  # a grid past the limit, which the case will give as its error
        return {"step_s": step_s}
    return {"step_s": step_s, "g_vertices": network.vertex_count, "g_edges": network.edge_count}


def tabulate(cases: list[Case], described: list[dict[str, Any]], outcomes: dict[str, Outcome]) -> pd.DataFrame:
    """One row for each case. Those without an outcome say so in ``error``."""
    rows = []
    bounds: dict[object, float | None] = {}
    for case, row in zip(cases, described, strict=True):
        outcome = outcomes.get(case.key, {"error": "Not solved yet: the comparison was stopped."})
        # The first case of a problem and its rates is the one that proves a bound.
        bound = bounds.setdefault((case.instance, case.scenario.costs), outcome.get("lower_bound"))
        cost = outcome.get("cost")
        gap = None if bound is None or cost is None else cost and (cost - bound) / cost
        rows.append({"device": "", **row, **outcome, "lower_bound": bound, "gap": gap})
    columns = list(_COLUMNS)
    if any(case.instance.problem._rules.max_pods is not None for case in cases):  # else short trains would look free
        columns.insert(columns.index("lower_bound"), "riders_over")
    if cases[0].delays:
        place = columns.index("lower_bound")
        columns[place:place] = [*SIMULATED_COLUMNS, *({"left_behind"} & rows[0].keys())]
    kinds = {name: "Int64" if name in _WHOLE else "float64" for name in columns if name not in _TEXT}
    varied = dict.fromkeys(["pod_capacity", *(name for name in rows[0] if name in VARIABLES)])
    table = pd.DataFrame(rows, columns=["network", *varied, *columns]).astype(kinds)
    return table.assign(**{name: _varied_column([row[name] for row in rows]) for name in varied})


def _varied_column(cells: list[Any]) -> "pd.Series[Any]":
    """Of the narrowest type that holds the cells, and missing where the default was asked for."""
    given = [cell for cell in cells if cell is not None]
    for kind, dtype in ((bool, "boolean"), (numbers.Integral, "Int64"), (numbers.Real, "float64")):
        if all(isinstance(cell, kind) for cell in given) and (given or kind is not bool):
            return pd.Series(cells, dtype=dtype)
    return pd.Series([None if cell is None else value_text(cell) for cell in cells])
