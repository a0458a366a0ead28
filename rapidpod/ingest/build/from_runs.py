"""Cut the runs of a timetable into pod routes."""

import logging
from typing import TYPE_CHECKING

from rapidpod.compute.arrays import group_ends
from rapidpod.compute.device import Array, Frame, choose_device, device_of, distinct, host_frame, with_columns
from rapidpod.ingest import limits
from rapidpod.ingest.build import demand, distances, trains, uncounted
from rapidpod.ingest.build.pace import with_pace
from rapidpod.ingest.build.stations import Ground
from rapidpod.ingest.runs import Runs
from rapidpod.ingest.tables.read import TableArg
from rapidpod.model.parts import Parts
from rapidpod.model.rules import MAX_PODS_PER_STOP, Rules
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.options import options_of
from rapidpod.support.wording import counted, quoted

if TYPE_CHECKING:
    from rapidpod.ingest.loads.model import Loads

_log = logging.getLogger(__name__)

_MORE_THAN_ANY_BUS = 400  # riders
_VISIT_COLUMNS = ["run", "stop_id", "stop_sequence", "arrival_time", "departure_time"]


def parts_from_runs(
    runs: Runs, loads: "Loads | TableArg | None", ground: Ground, findings: list[Finding], *, device: str | None
) -> Parts:
    """See `Problem.from_runs`. ``findings`` are those of reading the rules."""
    if not isinstance(runs, Runs):
        raise InputError(f"Expected the result of read_gtfs, not a value of type {type(runs).__name__}.")
    rules = ground.rules
    if rules.drop_uncounted and loads is None:
        raise InputError("--drop-uncounted (drop_uncounted=True) would drop every run, as there are no loads.")
    if rules.fill_uncounted and loads is None:
        raise InputError("--fill-uncounted (fill_uncounted=True) has nothing to fill from, as there are no loads.")
    target = choose_device(device, default=device_of(runs.visits))
    runs, findings, xp = runs._on(target), [*runs.findings, *findings], target.xp
    load, given, run_counted = _demand(runs, loads, rules, ground.encoding, findings)
    needed = xp.fmax(demand.pods_for_loads(runs.visits["run"].values, load, rules.pod_capacity), given)
    has_count, first = ~xp.isnan(needed), group_ends(runs.visits["run"].values)[0]
    has_loads = has_count[first]
    if loads is not None:
        findings += uncounted.uncounted_findings(runs, has_loads, rules)
    findings.append(_capacity_finding(rules.pod_capacity, rules.min_pods, with_loads=loads is not None))
    if rules.drop_uncounted:
        runs = runs._keep(has_loads)
        load, given, needed, run_counted = load[has_count], given[has_count], needed[has_count], run_counted[has_loads]
    pods = xp.fmax(needed, float(rules.min_pods))
    if loads is None:
        findings += _rules_without_loads(rules)
    else:
        pods = trains.limit_length(runs, load, pods, rules, findings)
    findings += _check_pods(runs, pods, rules.pod_capacity)
    pods = trains.steady_trains(runs, pods.astype("int64"), rules, findings)
    visits = with_columns(runs.visits[_VISIT_COLUMNS], load=load, pods=pods).assign(km=distances.km_of(runs))
    if bool((~xp.isnan(given)).any()):
        visits = visits.assign(pods_given=given)
    findings.append(distances.distances_finding(runs.trips))
    _log.info("Cutting %s into pod routes", counted(len(runs.trips), "run"))
    routes = pod_routes(runs.trips, visits)
    known = host_frame(runs.stops).set_index("stop_id")
    stations, travel = ground.lay_out(routes, known, "the timetable", findings)
    run_ends = (xp.flatnonzero(end) for end in group_ends(visits["run"].values))
    visited = known.loc[sorted(distinct(visits["stop_id"]))]
    parts = Parts(
        routes=routes,
        stations=target.frame(stations),
        runs=_stretches(runs.trips, visits, *run_ends, counted=run_counted).assign(
            route_id=runs.trips["route_id"],
            direction=runs.trips["direction"],
            block_id=runs.trips["block_id"] if "block_id" in runs.trips.columns else "",  # a program's own may lack it
        ),
        visits=visits,
        stops=target.frame(visited.reset_index()),
        date=runs.date,
        timezone=runs.timezone,
        _language=runs._language,
        findings=tuple(dict.fromkeys(findings)),
        _rules=rules,
        _travel=travel,
    )
    return with_pace(parts, ground)


def _demand(
    runs: Runs, loads: "Loads | TableArg | None", rules: Rules, encoding: str | None, findings: list[Finding]
) -> tuple[Array, Array, Array]:
    """The load leaving each visit, the pods given for it (both NaN if unknown), and which runs were counted."""
    xp, run = device_of(runs.visits).xp, runs.visits["run"].values
    if loads is None:
        return xp.full(len(run), xp.nan), xp.full(len(run), xp.nan), xp.zeros(len(runs.trips), dtype=bool)
    from rapidpod.ingest.loads.match import match_loads
    from rapidpod.ingest.loads.model import Loads
    from rapidpod.ingest.loads.read import read_loads

    counts = match_loads(
        runs, loads if isinstance(loads, Loads) else read_loads(loads, encoding=encoding, device="cpu")
    )
    known = ~xp.isnan(counts.load if counts.pods is None else xp.fmax(counts.load, counts.pods))
    run_counted = xp.zeros(len(runs.trips), dtype=bool)
    run_counted[run[known]] = True
    findings += [*counts.findings, _coverage_finding(run, known, run_counted[run])]
    if rules.fill_uncounted:
        counts = uncounted.fill_uncounted(runs, counts, findings)
    load = demand.scaled(demand.leaving_loads(run, counts.load), rules.demand)
    if counts.pods is None:
        return load, xp.full(len(run), xp.nan), run_counted
    return load, xp.ceil(demand.scaled(demand.fill_gaps(run, counts.pods), rules.demand)), run_counted


def _coverage_finding(run: Array, known: Array, on_counted_run: Array) -> Finding:
    last = group_ends(run)[1]  # a last stop needs no count, as nobody leaves it
    runs, with_counts = int(last.sum()), int((last & on_counted_run).sum())
    stops, with_count = int((~last & on_counted_run).sum()), int((~last & known).sum())
    everything = "The run" if runs == 1 else f"All {runs:,} runs"
    some = everything if with_counts == runs else f"{with_counts:,} of {runs:,} runs"
    have, their = ("has", "its") if with_counts == 1 else ("have", "their")
    message = f"{some} {have} counts at every stop."
    if with_count < stops:
        message = (
            f"{some} {have} counts; {stops - with_count:,} of {their} {counted(stops, 'stop')} had none, "
            "and took the larger of the nearest counts before and after."
        )
    return Finding("stops_with_counts", message, with_count)


def _capacity_finding(capacity: int, min_pods: int, *, with_loads: bool) -> Finding:
    least = counted(min_pods, "pod")
    if not with_loads:
        return Finding("no_loads", f"No loads were given, so every run has {least}.")
    return Finding("capacity", f"A pod holds {counted(capacity, 'rider')}, and a run has at least {least}.")


def _rules_without_loads(rules: Rules) -> list[Finding]:
    names = ("demand", "couple_at", "max_pods", "keep_coupled_s")
    idle = [options_of(Rules)[name].flag for name in names if getattr(rules, name) != getattr(Rules, name)]
    message = f"Without loads, nothing is changed by {' or '.join(idle)}. Give --loads (loads=)."
    return [Finding("rules_without_loads", message, len(idle), warning=True)] if idle else []


def _check_pods(runs: Runs, pods: Array, capacity: int) -> list[Finding]:
    peak = int(pods.argmax())
    if not float(pods[peak]):
        raise InputError("There is no pod route, as no run has riders. Give loads, or raise --min-pods (min_pods=).")
    run, stop = int(runs.visits["run"].iloc[peak]), runs.visits["stop_id"].iloc[peak]
    what = f"At stop {quoted(stop)}, run {quoted(runs.trips['trip_id'].iloc[run])} needs {{}} pods"
    cure = "Check that the loads are riders on one run, and the pod capacity."
    limits.check_limit(int(pods[peak]), MAX_PODS_PER_STOP, what, cure)
    if (int(pods[peak]) - 1) * capacity < _MORE_THAN_ANY_BUS:
        return []
    message = f"{what.replace('{}', f'{int(pods[peak]):,}')}, for more riders than any bus holds. {cure}"
    return [Finding("very_large_load", message, warning=True)]


def pod_routes(trips: Frame, visits: Frame) -> Frame:
    """The ``routes`` of a `Problem`, from its visits."""
    run = visits["run"].values
    first, last = demand.decompose(run, visits["pods"].values)
    return _stretches(trips, visits, first, last, run=run[first], first_visit=first, last_visit=last)


def _stretches(trips: Frame, visits: Frame, first: Array, last: Array, **more: Array) -> Frame:
    """One row for each stretch of a run between two visits. One that takes no time is given a second."""
    xp = device_of(visits).xp
    start_time = visits["departure_time"].values[first]
    return with_columns(
        trips[["trip_id", "line"]].take(visits["run"].values[first]).reset_index(drop=True),
        start_stop=visits["stop_id"].take(first).reset_index(drop=True),
        start_time=start_time,
        end_stop=visits["stop_id"].take(last).reset_index(drop=True),
        end_time=xp.maximum(visits["arrival_time"].values[last], start_time + 1),
        **more,
        km=distances.km_between(visits["km"].values, first, last),
    )
