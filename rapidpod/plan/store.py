"""Save a plan as a folder: CSV and JSON for people, and the problem and proof in Parquet, so that it opens whole.

Every later release must open what an earlier one saved. A change to these files therefore raises `FORMAT_VERSION`,
and `load_plan` keeps reading each older version.
"""

import dataclasses
import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from rapidpod.compute.device import host_frame
from rapidpod.model.travel import StreetGrid
from rapidpod.plan.energy import energy_of
from rapidpod.plan.folder import check_destination
from rapidpod.plan.reading import LEG_TIMES
from rapidpod.plan.record import Record, distances_of, pod_table
from rapidpod.plan.stations import extra_pods_for_tomorrow, station_table
from rapidpod.problem import FRAMES, Problem
from rapidpod.support.clock import clock_column, clocks
from rapidpod.support.files import PathArg, destination, replacing
from rapidpod.support.spreadsheet import cells_of, write_csv
from rapidpod.support.version import __version__

FORMAT_VERSION = 2


def save_plan(plan: Record, folder: PathArg, check: Callable[[], object] | None = None) -> Path:
    """Write the folder, whole or not at all. ``check`` runs meanwhile, and if it raises, nothing is saved."""
    check_destination(folder)
    tables = {name: getattr(plan.problem, name) for name in FRAMES} | {"proof": plan._proof}
    if prices := plan._site_prices:
        tables |= {"rents": prices.rents, "depots": prices.depots}
    data = {
        name: pa.Table.from_pandas(host_frame(table), preserve_index=False, nthreads=1)
        for name, table in tables.items()
        if table is not None
    }
    with replacing(folder) as scratch, ThreadPoolExecutor(1) as pool:
        (scratch / "data").mkdir(parents=True)
        finish: Callable[[], None] = partial(_write_large_files, cells_of(host_frame(plan.legs)), data, scratch)
        if check:  # else no thread is started, as a program may save while Python shuts down
            # The thread gets only Arrow's tables, as pandas in two threads can garble a program's warning filters.
            finish = pool.submit(finish).result
            check()
        for name, restated in restatements(plan).items():
            write_csv(cells_of(restated), scratch / name, ours=LEG_TIMES)
        if not isinstance(plan.problem._travel, StreetGrid):
            np.savez(scratch / "data" / "travel.npz", seconds=plan.problem._travel)
        summary = summarise(plan) | {"tables": list(data)}
        (scratch / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
        finish()
    return destination(folder)


def _write_large_files(legs: pa.Table, data: dict[str, pa.Table], folder: Path) -> None:
    for name in LEG_TIMES:
        legs = legs.set_column(legs.column_names.index(name), name, clock_column(legs[name]))
    write_csv(legs, folder / "legs.csv", ours=LEG_TIMES)

    import pyarrow.parquet

    for name, table in data.items():
        content = pa.BufferOutputStream()  # Arrow opens only paths that are UTF-8
        pyarrow.parquet.write_table(table, content)
        (folder / "data" / f"{name}.parquet").write_bytes(content.getvalue())


def restatements(plan: Record) -> dict[str, pd.DataFrame]:
    """The tables for people that follow from the rest, by file. `load_plan` needs none, and `verify` checks all."""
    tables = {"pods.csv": pod_table(plan), "stations.csv": station_table(plan)}
    if plan.problem._rules.max_pods is not None:
        overflow = host_frame(plan.problem.overflow)
        tables["overflow.csv"] = overflow.assign(departure_time=clocks(overflow["departure_time"]))
    if plan.problem._rules.battery_kwh is not None:
        energy = energy_of(plan)
        tables |= {"charging.csv": _with_clocks(energy.charging), "power.csv": _with_clocks(energy.power())}
    return tables


def _with_clocks(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{name: clocks(table[name]) for name in LEG_TIMES if name in table})


def summarise(plan: Record) -> dict[str, Any]:
    """The content of ``summary.json``."""
    problem = plan.problem
    return {
        "format": "rapidpod-plan",
        "format_version": FORMAT_VERSION,
        "rapidpod_version": __version__,
        "method": plan.method,
        "step_s": plan.step_s,
        "device": plan.device,
        "pods": plan.pods,
        "cost": dataclasses.asdict(plan.cost),
        "lower_bound": plan.lower_bound,
        "stopped_early": plan.stopped_early,
        "empty_drive_s": plan.empty_drive_s,
        "cruise_s": plan.cruise_s,
        "km": distances_of(plan),
        "extra_pods_for_tomorrow": extra_pods_for_tomorrow(plan),
        "energy": None if problem._rules.battery_kwh is None else energy_of(plan).totals(),
        **problem_sizes(problem),
        "rates": dataclasses.asdict(plan.costs),
        "date": problem.date and problem.date.isoformat(),
        "timezone": problem.timezone,
        "language": problem._language,
        "pod_capacity": problem.pod_capacity,
        "layover_s": problem.layover_s,
        "rules": dataclasses.asdict(problem._rules),
        "price_scale": plan._site_prices and plan._site_prices.scale,
        "travel_rule": dataclasses.asdict(problem._travel) if isinstance(problem._travel, StreetGrid) else None,
        "findings": [dataclasses.asdict(finding) for finding in problem.findings],
    }


def problem_sizes(problem: Problem) -> dict[str, int | None]:
    """The counts that every JSON result gives. A table of routes has no runs."""
    runs = None if problem.runs is None else len(problem.runs)
    return {"runs": runs, "pod_routes": len(problem.routes), "stations": len(problem.stations)}
