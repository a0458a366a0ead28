"""Check what a plan says of itself: its method and rates, and the parts of its folder that restate others."""

import json
import math

import numpy as np
import pandas as pd

from rapidpod.model.costs import Rates, integer_rates
from rapidpod.model.methods import MAX_STEP_S, METHODS
from rapidpod.plan import store
from rapidpod.plan.plan import Plan
from rapidpod.plan.reading import read_summary, read_text
from rapidpod.plan.verify.day import Day
from rapidpod.plan.verify.faults import require
from rapidpod.support.errors import InputError, VerificationError
from rapidpod.support.files import PathArg, expanded
from rapidpod.support.spreadsheet import unescape

# Restatements that every format has. An older format may lack any other.
_ALWAYS = {
    "summary.json": {"runs", "pod_routes", "stations", "pod_capacity", "layover_s"},
    "pods.csv": {"pod", "routes", "service_s", "move_s", "cruise_s", "park_s", "cost"},
}


def check_method(plan: Plan, day: Day) -> None:
    """The method exists, and could have planned this problem at these rates."""
    require(plan.method in METHODS, f"The plan claims the method {plan.method!r}, which does not exist.")
    method, name = METHODS[plan.method], f"The {plan.method} method"
    if method.on_grid:
        require(1 <= (plan.step_s or 0) <= MAX_STEP_S, f"{name} has a grid, with a step from 1 to {MAX_STEP_S:,} s.")
    else:
        require(plan.step_s is None, f"{name} has no grid and step.")
    require(method.keeps_sites or not day.limited, f"{name} cannot keep to depots and spaces.")
    has_battery = plan.problem._rules.battery_kwh is not None
    require(method.keeps_batteries == has_battery, f"{name} {'knows no' if has_battery else 'needs a'} battery.")
    require("time_limit_s" in method.settings or not plan.stopped_early, f"{name} cannot be stopped early.")
    require(plan.device in ("cpu", "gpu"), f"The plan claims the device {plan.device!r}, which does not exist.")
    exact_rates(plan, day)


def exact_rates(plan: Plan, day: Day) -> Rates:
    """The rates as integers."""
    try:
        return integer_rates(plan.costs, plan.problem.stations, int(day.schedule.ready.max()))
    except InputError:
        raise VerificationError("The plan states rates that cannot have been solved exactly.") from None


def check_restatements(plan: Plan, folder: PathArg) -> None:
    """The summary and the tables for people say what saving the plan again would."""
    path = expanded(folder)
    summary = read_summary(path)
    for name, found in json.loads(json.dumps(store.summarise(plan))).items():
        if not name.endswith("_version") and (name in summary or name in _ALWAYS["summary.json"]):
            stated = summary.get(name, "nothing")
            fault = f"gives {name} as {json.dumps(stated)[:200]}, but the rest of the plan as {json.dumps(found)[:200]}"
            require(_agrees(stated, found), f"summary.json {fault}.")
    for file, table in store.restatements(plan).items():
        if summary["format_version"] == 1 and file not in _ALWAYS and not (path / file).exists():
            continue
        cells = read_text(path / file)
        fault = f"{file} does not agree with the rest of the plan"
        require(len(cells) == len(table), f"{fault}: it has {len(cells):,} rows for {len(table):,}.")
        for name in table.columns:
            if name in cells or name in _ALWAYS.get(file, table.columns):
                require(name in cells and _holds(cells[name], table[name]), f"{fault}, in its column {name}.")


def _agrees(stated: object, found: object) -> bool:
    if isinstance(stated, dict) and isinstance(found, dict):
        return all(name in found and _agrees(value, found[name]) for name, value in stated.items())
    if isinstance(found, float) and isinstance(stated, float):
        return math.isclose(stated, found, rel_tol=1e-12)
    return stated == found and isinstance(stated, bool) == isinstance(found, bool)


def _holds(cells: "pd.Series[str]", column: "pd.Series[float]") -> bool:
    if column.dtype.kind not in "if":
        text = column.astype("string").fillna("")
        return unescape(cells).tolist() == (text.str.lower() if column.dtype.kind == "b" else text).tolist()
    try:
        numbers = cells.replace("", "nan").to_numpy(dtype=np.float64)
    except ValueError:
        return False
    return np.allclose(numbers, column.to_numpy(dtype=np.float64, na_value=np.nan), 1e-9, 1e-9, equal_nan=True)
