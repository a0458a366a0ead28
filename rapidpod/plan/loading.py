"""Open a plan's folder, of any format version."""

import datetime

from rapidpod.compute.device import Device, host_frame
from rapidpod.model.costs import Costs
from rapidpod.model.rules import Rules
from rapidpod.model.sites import SitePrices
from rapidpod.model.travel import StreetGrid
from rapidpod.plan import format_1
from rapidpod.plan.folder import TABLES
from rapidpod.plan.reading import optional, read_legs, read_summary, read_table, read_travel, reading, typed
from rapidpod.plan.record import CostBreakdown, Record, leg_km
from rapidpod.plan.store import FORMAT_VERSION
from rapidpod.problem import FRAMES, Problem
from rapidpod.support.errors import InputError
from rapidpod.support.files import PathArg, expanded
from rapidpod.support.findings import Finding
from rapidpod.support.language import common_language
from rapidpod.support.replacing import make_whole


def load_plan(folder: PathArg, device: Device) -> Record:
    """Read the folder onto a device."""
    path = expanded(folder)
    if not make_whole(path):
        raise InputError(
            f"A save to {folder} has stopped halfway, and cannot be finished here. Copy the folder, with its hidden "
            "files, to a place where you can write, and open the copy."
        )
    summary = read_summary(path)
    with reading(path / "summary.json"):
        if not (version := typed(summary["format_version"], int)):
            raise ValueError("there is no format version 0")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, and this rapidpod reads up to {FORMAT_VERSION}. Upgrade rapidpod."
        )
    with reading(path / "summary.json"):
        names = typed(summary["tables"], list)
        if unknown := [name for name in names if name not in TABLES]:
            raise ValueError(f"a plan has no table {unknown[0]!r}")
        tables = {name: read_table(path, name, version, with_runs="runs" in names) for name in names}
        if "run" in tables["routes"] and "runs" not in tables:
            raise ValueError("its tables lack the runs that the routes were cut from")
        if version == 1:
            format_1.upgrade(summary, tables)
        rule, scale, date = summary["travel_rule"], optional(summary["price_scale"], int), summary["date"]
        problem = Problem(
            **{name: device.frame(tables[name]) for name in FRAMES if name in tables},
            date=None if date is None else datetime.date.fromisoformat(date),
            timezone=optional(summary["timezone"], str),
            findings=tuple(_finding(**finding) for finding in typed(summary["findings"], list)),
            _language=common_language([summary.get("language")]),
            _rules=Rules(**summary["rules"]),
            _has_capacity=summary["pod_capacity"] is not None,
            _travel=read_travel(path) if rule is None else StreetGrid(**{key: typed(rule[key], float) for key in rule}),
        )
        legs = read_legs(path / "legs.csv", version)
        if version == 1:
            problem = format_1.with_distances(problem, device)
            legs["km"] = leg_km(legs, host_frame(problem.routes), problem._rules.speed_kph)
        return Record(
            problem=problem,
            costs=Costs(**summary["rates"]),
            method=typed(summary["method"], str),
            step_s=optional(summary["step_s"], int),
            device=typed(summary["device"], str),
            legs=device.frame(legs),
            pods=typed(summary["pods"], int),
            cost=CostBreakdown(**{part: typed(summary["cost"][part], float) for part in summary["cost"]}),
            empty_drive_s=typed(summary["empty_drive_s"], int),
            cruise_s=typed(summary["cruise_s"], int),
            lower_bound=optional(summary["lower_bound"], float),
            stopped_early=typed(summary["stopped_early"], bool),
            _proof=tables.get("proof"),
            _site_prices=None if scale is None else SitePrices(scale, tables["rents"], tables["depots"]),
        )


def _finding(kind: object, message: object, count: object, warning: object) -> Finding:
    return Finding(typed(kind, str), typed(message, str), optional(count, int), typed(warning, bool))
