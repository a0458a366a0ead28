"""`simulate`: replay a plan over many days, and sum up how it fares."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rapidpod.compute.device import Frame
from rapidpod.compute.jit import spans
from rapidpod.compute.tasks import spread
from rapidpod.ingest.loads.read import read_days
from rapidpod.model.delays import Delays
from rapidpod.plan.plan import Plan
from rapidpod.plan.verify import open_verified
from rapidpod.replay.days import Tally, play
from rapidpod.replay.result import Simulation
from rapidpod.replay.riders import left_behind
from rapidpod.replay.script import script_of
from rapidpod.support.files import PathArg
from rapidpod.support.options import options_among

if TYPE_CHECKING:
    from distributed import Client

    from rapidpod.ingest.loads.model import Loads

# Batches depend on the days alone, so that sums are added in one order on any number of threads or workers.
_MOST_BATCHES, _LEAST_DAYS = 128, 25


def simulate(
    plan: Plan | PathArg,
    *,
    days: int = 1000,
    seed: int = 0,
    run_spread: float = 0.1,
    move_spread: float = 0.15,
    day_spread: float = 0.05,
    run_delay_s: int = 0,
    move_delay_s: int = 0,
    keep_layover: bool = False,
    loads: Loads | PathArg | Frame | Iterable[Loads | PathArg | Frame] | None = None,
    client: Client | None = None,
) -> Simulation:
    """Replay a plan over days on which runs and empty drives take longer or shorter than planned.

    Each time is multiplied by a lognormal factor of its own and by one for the whole day, both with mean 1. A run
    waits for every pod that joins it, and is never ahead of its timetable. A pod sets off when the plan says, or as
    soon after as it is free. Parking, cruising, layovers and buffers are time to spare; charging is not.

    Args:
        plan: A plan or its folder. It is verified first, and not changed.
        days: How many days to replay.
        seed: One seed gives one result, on any number of threads or workers.
        run_spread: The standard deviation of a run's factor.
        move_spread: The standard deviation of an empty drive's factor.
        day_spread: The standard deviation of the day's factor.
        run_delay_s: Seconds added to every run, evenly along it.
        move_delay_s: Seconds added to every empty drive.
        keep_layover: A late pod still takes its whole layover.
        loads: Counts of other days, for the riders left behind: what `read_loads` reads, taken day by day. A result
            of `read_loads` stands for one day.
        client: A Dask client, whose workers then share the days.

    Raises:
        InputError: An option or the loads cannot be used.
        VerificationError: The plan does not hold.
    """
    delays = options_among(Delays, locals())
    plan = open_verified(plan)[0]
    return replay(plan, delays, None if loads is None else read_days(loads, timezone=plan.problem.timezone), client)


def replay(plan: Plan, delays: Delays, days: list[Loads] | None = None, client: Client | None = None) -> Simulation:
    """Simulate a plan that is known to hold."""
    riders, findings = (None, []) if days is None else left_behind(plan.problem, days)
    script, runs, links = script_of(plan, keep_layover=delays.keep_layover)
    batches = spans(delays.days, max(_LEAST_DAYS, -(-delays.days // _MOST_BATCHES)))
    *sums, by_day = zip(*spread(play, (script, delays), batches, client), strict=True)
    tally = Tally._make([*map(sum, sums), np.concatenate(by_day)])
    runs = runs.assign(on_time=1 - tally.late / delays.days, wait_s=tally.held_s / delays.days)
    links = links.assign(late=tally.blamed / delays.days, wait_s=tally.passed_s / delays.days)
    links = links[links["wait_s"] > 1e-6].sort_values("wait_s", ascending=False, kind="stable", ignore_index=True)
    return Simulation(
        on_time=1 - int(tally.late.sum()) / (len(runs) * delays.days),
        wait_s=float(runs["wait_s"].mean()),
        left_behind=None if riders is None else float(riders["left_behind"].sum()),
        by_line=_grouped("line", runs, riders),
        by_hour=_grouped("hour", runs, riders),
        by_day=pd.DataFrame({"day": np.arange(delays.days) + 1, "on_time": 1 - tally.late_by_day / len(runs)}),
        links=links,
        findings=tuple(findings),
        _delays=delays,
    )


def _grouped(key: str, runs: pd.DataFrame, riders: pd.DataFrame | None) -> pd.DataFrame:
    groups = runs.assign(hour=runs["start_time"] // 3600).groupby(key)
    table = groups.agg(runs=("on_time", "size"), on_time=("on_time", "mean"), wait_s=("wait_s", "mean"))
    if riders is not None:
        left = riders.assign(hour=riders["start_time"] // 3600).groupby(key)["left_behind"].sum()
        # With min_pods=0 a run may have riders and no pod.
        table = table.join(left, how="outer").fillna({"runs": 0, "left_behind": 0}).astype({"runs": np.int64})
    return table.reset_index()
