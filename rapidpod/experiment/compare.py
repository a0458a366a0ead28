"""`compare`: solve a grid of cases, keep each as it ends, and gather them in one table."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from rapidpod.experiment.cases import Case, Ways, list_scenarios
from rapidpod.experiment.instances import Instance, list_instances
from rapidpod.experiment.labels import phrase
from rapidpod.experiment.running import run_here, run_on_cluster
from rapidpod.experiment.solver import Outcome
from rapidpod.experiment.store import Store
from rapidpod.experiment.table import describe_cases, tabulate
from rapidpod.experiment.trials import riders_left, trial_of
from rapidpod.experiment.variations import Axes
from rapidpod.ingest.runs import Runs
from rapidpod.model.costs import Costs
from rapidpod.model.methods import Settings
from rapidpod.problem import Problem
from rapidpod.support.files import PathArg
from rapidpod.support.options import options_of
from rapidpod.support.wording import counted, examples

if TYPE_CHECKING:
    from distributed import Client

_log = logging.getLogger(__name__)

_USUAL_METHODS = ("exact", "integrated", "hierarchical", "capped")


def compare(
    source: Runs | Problem | Callable[..., Problem] | Mapping[str, Problem | Callable[..., Problem]],
    *,
    methods: str | Iterable[str] = _USUAL_METHODS,
    scenarios: str | Iterable[str] | Mapping[str, Costs] = "S1",
    steps_s: int | Iterable[int] | None = None,
    pod_capacities: int | Iterable[int] | None = None,
    subsets: Iterable[str | Iterable[str] | None] | Mapping[str, str | Iterable[str] | None] | None = None,
    vary: Mapping[Any, Any] | None = None,
    simulate: bool | Mapping[str, Any] = False,
    time_limit_s: float | None = None,
    gap: float | None = None,
    cap_nodes: int | None = None,
    cap_s: int | None = None,
    solver: str | None = None,
    matching: str | None = None,
    folder: PathArg | None = None,
    client: Client | None = None,
    **problem_options: Any,
) -> pd.DataFrame:
    """Solve and verify every combination of network, varied rule or rate, scenario, method and step.

    Cases are solved in a separate process, one at a time. One that fails, even by running out of memory, has its
    message in ``error`` and does not stop the others.

    Args:
        source: The result of `read_gtfs`; or a `Problem`, or a function that builds one from the varied rules as
            keywords; or a dict of problems or functions by name.
        methods: Methods of `solve`. ``exact``, or with a battery ``electric``, is always among them, as the gaps are
            measured from its bound. A method is left out for the problems whose rules it cannot keep.
        scenarios: Names of the paper's scenarios, or a dict of `Costs` by name.
        steps_s: The steps of the grid methods; 30 by default.
        pod_capacities: Short for ``vary={"pod_capacity": ...}``.
        subsets: The networks to plan, each a line, a list of lines, or None for all; or a dict of those by name. Only
            for runs.
        vary: Lists of values by keyword, such as ``{"buffer_s": [0, 60], "fleet_per_day": [10, 20]}``: of any rule of
            `Problem.from_runs`, its ``sites``, ``parking`` or ``travel_times``, any field of `Costs`, or the loads'
            ``percentile``. None stands for the default. Keywords in a tuple go together, and take tuples of values:
            ``{("pod_capacity", "fleet_per_day"): [(8, 9), (16, 13.7)]}``.
        simulate: True, or a dict of the keywords of `simulate`, to replay the plan of each case.
        time_limit_s: This, ``gap``, ``cap_nodes``, ``cap_s``, ``solver`` and ``matching`` go to `solve`, for the
            methods that use them.
        folder: Where to keep each case as it ends, the table as ``comparison.csv``, and any `paper_tables` as
            ``paper_tables.md``. A later call reuses the cases whose problem, rates, options, device and version of
            rapidpod are the same.
        client: A Dask client. Each of its workers then solves one case at a time.
        **problem_options: Options of `Problem.from_runs`, such as ``loads``, which may also be a function that
            reads them at a given ``percentile``. Only for runs.

    Returns:
        A pandas frame on any device, with one row for each case:

        - the case: ``network, pod_capacity``, whatever else is varied, and ``scenario, method, step_s``;
        - its plan: ``pods, cost, fleet_cost, move_cost, park_cost, empty_drive_s, cruise_s``;
        - with ``max_pods``, ``riders_over``: the sum of that column of `Problem.overflow`;
        - with ``simulate``, its ``on_time`` and ``wait_s``, and with ``loads`` among its keywords ``left_behind``;
        - ``lower_bound``, which that method proved, and ``gap``, the share of ``cost`` that lies above it;
        - sizes: ``runs, pod_routes, stations, h_edges, g_vertices, g_edges``;
        - ``solve_s``, without compilation, and ``peak_memory_mb``, the most main memory that solving added (on Linux
          only), with the ``device`` and ``threads`` that it had;
        - ``error``, empty unless the case failed;
        - more of its plan: ``service_cost, service_km, empty_km, kwh``.

    Raises:
        InputError: The grid, a problem or the folder cannot be used. Nothing has been solved by then.
    """
    settings = {name: value for name, value in locals().items() if name in options_of(Settings)}
    ways = Ways(methods, steps_s, settings, named=methods is not _USUAL_METHODS)
    axes = Axes(vary, pod_capacities)
    rates = list_scenarios(scenarios, axes)
    instances = list_instances(source, subsets, axes, problem_options)
    trial = trial_of(simulate, instances[0].problem.timezone)
    cases = ways.cases(instances, rates, axes, trial.delays)
    _warn_of_findings(instances)
    capacities = {instance.problem.pod_capacity for instance in instances}
    if "pod_capacity" in axes and "fleet_per_day" not in axes and len(capacities) > 1:
        _log.warning(
            "Pods of every capacity cost the same here, which favours the largest. To price each, vary the two "
            "together: --vary capacity:fleet-cost=8:9,16:13.7, or a tuple of keywords in vary=."
        )
    left = {} if trial.days is None else riders_left(instances, trial.days)
    return _run(cases, left, None if folder is None else Store(folder), client)


def _warn_of_findings(instances: list[Instance]) -> None:
    """The table has no room for the problems' warnings, so each is logged once."""
    warned = defaultdict(list)
    for instance in instances:
        for finding in instance.problem.findings:
            if finding.warning:
                warned[finding.message].append(instance)
    for message, some in warned.items():
        _log.warning("%s%s", _which(some, instances), message)


def _which(some: list[Instance], instances: list[Instance]) -> str:
    """The networks and values that some problems have, where those are not all."""
    networks = {instance.name for instance in some} != {instance.name for instance in instances}
    parts = [examples(instance.name for instance in some)] if networks else []
    for name in instances[0].varied:
        own, every = (dict.fromkeys(phrase(name, each.varied[name]) for each in group) for group in (some, instances))
        if len(own) < len(every):
            parts.append(" or ".join(own))
    return f"{'In' if networks else 'With'} {', '.join(parts)}: " if parts else ""


def _run(
    cases: list[Case], left_behind: dict[Instance, float], store: Store | None, client: Client | None
) -> pd.DataFrame:
    described, distinct = describe_cases(cases, left_behind), {case.key: case for case in cases}
    outcomes = {key: saved for key in distinct if store and (saved := store.load(key))}
    if store and outcomes:
        _log.warning("Reusing %s of %s from %s.", f"{len(outcomes):,}", counted(len(distinct), "case"), store.folder)

    def record(case: Case, outcome: Outcome) -> None:
        outcomes[case.key] = outcome
        if outcome["error"]:
            _log.warning("A case failed (%s): %s", case, outcome["error"])
        elif store:
            store.save(case.key, outcome)

    unsolved = [case for key, case in distinct.items() if key not in outcomes]
    try:
        if client is None:
            run_here(unsolved, record)
        else:
            run_on_cluster(unsolved, record, client)
    finally:
        table = tabulate(cases, described, outcomes)
        if store:
            store.save_table(table)
    return table
