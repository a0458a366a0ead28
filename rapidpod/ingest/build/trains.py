"""The rules on where trains change length, and how long they get. Arrays are by visit, on any device."""

import os
from collections.abc import Iterable

import pandas as pd

from rapidpod.compute.arrays import group_ends
from rapidpod.compute.device import Array, device_of, host_array
from rapidpod.ingest.build.demand import layers
from rapidpod.ingest.ids import why_unmatched
from rapidpod.ingest.runs import Runs
from rapidpod.ingest.tables.read import TableArg, read_table
from rapidpod.model.rules import ENDS, MAX_PODS_PER_STOP, Rules
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples, quoted


def coupling_stops(given: "TableArg | Iterable[str] | None", encoding: str | None, findings: list[Finding]) -> object:
    """A user's ``couple_at``, with a table read into its ids."""
    if isinstance(given, str) and given.strip().casefold() == ENDS:
        return ENDS
    if not (isinstance(given, str | os.PathLike) or hasattr(given, "columns")):
        return given
    if isinstance(given, str) and not any(mark in given for mark in "./\\") and not os.path.exists(given):  # noqa: PTH110
        raise InputError(
            f"--couple-at (couple_at=) takes the word {ENDS}, or a table with a column stop_id, and there is no file "
            f"{quoted(given)}."
        )
    table = read_table(given, expect=["stop_id"], encoding=encoding, what="coupling stops")
    table.require("stop_id")
    if not len(table):
        raise InputError(f"{table.name} has no rows. Fill it in, or couple at the runs' ends alone: --couple-at ends.")
    findings += table.findings
    return table.ids("stop_id").tolist()


def limit_length(runs: Runs, load: Array, pods: Array, rules: Rules, findings: list[Finding]) -> Array:
    """Cut trains down to ``max_pods``, and say who is left behind."""
    if rules.max_pods is None:
        return pods
    xp, run = device_of(pods).xp, runs.visits["run"].values
    longest = f"Trains have at most {counted(rules.max_pods, 'pod')}"
    over = xp.fmax(load - rules.max_pods * rules.pod_capacity, 0.0)
    short = xp.flatnonzero(pods > rules.max_pods)
    if not len(short):
        findings.append(Finding("max_pods", f"{longest}, which is enough everywhere."))
        return pods
    crowded = int(group_ends(run[short])[0].sum())
    message = f"{longest}, which is too few for {counted(crowded, 'run')}"
    if float(over[worst := int(over.argmax())]):
        stop, trip = runs.visits["stop_id"].iloc[worst], runs.trips["trip_id"].iloc[int(run[worst])]
        message += (
            f". Riders do not fit on leaving {counted(int((over > 0).sum()), 'stop')}: at worst "
            f"{round(float(over[worst]), 1):,g}, at stop {quoted(stop)} of run {quoted(trip)}. "
            "A saved plan lists them in overflow.csv (problem.overflow)"
        )
    findings.append(Finding("riders_do_not_fit", f"{message}.", crowded, warning=True))
    return xp.minimum(pods, float(rules.max_pods))


def steady_trains(runs: Runs, pods: Array, rules: Rules, findings: list[Finding]) -> Array:
    """Lengthen trains so that they change only where, and as often as, the rules allow."""
    visits = runs.visits
    run = visits["run"].values
    if rules.couple_at is not None:
        listed = () if rules.couple_at == ENDS else tuple(rules.couple_at)
        pods = level_between(run, _visits_at(runs, listed, findings), pods)
    if rules.keep_coupled_s:
        arrival, departure = visits["arrival_time"].values, visits["departure_time"].values
        pods = bridge_dips(run, arrival, departure, pods, rules.keep_coupled_s)
    return pods


def level_between(run: Array, allowed: Array, pods: Array) -> Array:
    """From each allowed stop or end of a run to the next, every stop gets the most pods that ride any of the way."""
    xp = device_of(run).xp
    first, last = group_ends(run)
    opens = first | last | allowed
    stretch = xp.cumsum(opens) - 1
    # At an allowed stop, a pod that the next stop does not need stays behind.
    riding = xp.where(last, 0, xp.where(opens, xp.minimum(pods, xp.roll(pods, -1)), pods))
    rising = riding[xp.argsort(stretch * (MAX_PODS_PER_STOP + 1) + riding)]
    leaving = rising[xp.flatnonzero(group_ends(stretch)[1])][stretch]
    return xp.maximum(pods, xp.maximum(leaving, xp.roll(leaving, 1)))


def bridge_dips(run: Array, arrival: Array, departure: Array, pods: Array, seconds: int) -> Array:
    """Keep a pod on wherever its run would need it again in less than so many seconds."""
    xp = device_of(run).xp
    start, end, layer = layers(run, pods)
    leaves, joins = end[:-1], start[1:]
    kept = (layer[:-1] == layer[1:]) & (run[leaves] == run[joins]) & (departure[joins] - arrival[leaves] < seconds)
    leaves, joins, visit = leaves[kept], joins[kept], xp.arange(len(pods))
    left = xp.searchsorted(leaves[xp.argsort(leaves)], visit, side="left")
    back = xp.searchsorted(joins[xp.argsort(joins)], visit, side="right")
    return pods + left - back


def _visits_at(runs: Runs, listed: tuple[str, ...], findings: list[Finding]) -> Array:
    xp = device_of(runs.visits).xp
    if not listed:
        return xp.zeros(len(runs.visits), dtype=bool)
    known = host_array(runs.stops["stop_id"])
    if len(unknown := pd.Index(listed).difference(pd.Index(known))):
        why = why_unmatched(unknown, known, "the coupling stops", "the timetable")
        message = f"The timetable lacks {len(unknown):,} of the {counted(len(listed), 'coupling stop')}"
        if len(unknown) == len(listed):
            cure = why or f" Its ids look like {examples(known[:3])}. Correct --couple-at (couple_at=)."
            raise InputError(f"{message}: {examples(unknown)}.{cure}")
        findings.append(Finding("coupling_stops", f"{message}: {examples(unknown)}.{why}", len(unknown), warning=True))
    return xp.asarray(pd.Index(host_array(runs.visits["stop_id"])).isin(listed))
