"""A problem in words, with which its own summary and those of its results begin."""

from collections.abc import Iterator

from rapidpod.compute.device import host_array
from rapidpod.model.parts import Parts
from rapidpod.model.rules import ENDS, Rules
from rapidpod.support.clock import clock
from rapidpod.support.wording import counted


def service_facts(problem: Parts, step_s: int = 1) -> list[tuple[str, str]]:
    """What there is to plan, as labelled facts."""
    layover_s = problem._rules.layover_s
    if host_array(problem.stations["depot"]).any():
        start, end = problem._sites.opens, problem._sites.closes
    else:  # with no need to work out the travel times
        start = int(problem.routes["start_time"].min()) - problem._rules.buffer_s
        end = int(problem.routes["end_time"].max()) + layover_s
    start, end = start // step_s * step_s, -(-end // step_s) * step_s
    runs = "" if problem.runs is None else f"{counted(len(problem.runs), 'run')} cut into "
    date = f"{problem.date:%A} {problem.date}, " if problem.date else ""
    layover = f", with {layover_s:,} s of layover after each route" if layover_s else ""
    rules = "; ".join(_rules_in_force(problem._rules))
    return [
        ("Service", f"{runs}{counted(len(problem.routes), 'pod route')}, {counted(len(problem.stations), 'station')}"),
        ("Day", f"{date}{clock(start)} to {clock(end)}{layover}"),
        *([("Rules", rules)] if rules else []),
    ]


def _rules_in_force(rules: Rules) -> Iterator[str]:
    if rules.demand != 1:
        yield f"loads times {rules.demand:g}"
    if rules.couple_at is not None:
        listed = "" if rules.couple_at == ENDS else f" and at {counted(len(rules.couple_at), 'listed stop')}"
        yield f"coupling only at the ends of runs{listed}"
    if rules.max_pods is not None:
        yield f"at most {counted(rules.max_pods, 'pod')} a train"
    if rules.keep_coupled_s:
        yield f"pods stay on if needed again within {rules.keep_coupled_s:,} s"
    if rules.buffer_s:
        yield f"pods in place {rules.buffer_s:,} s before each route"
