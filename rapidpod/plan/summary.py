"""A plan in a few lines: the answer, how sure it is, and what it rests on."""

from rapidpod.compute.device import host_array
from rapidpod.model.costs import park_rates
from rapidpod.model.facts import service_facts
from rapidpod.model.methods import Proof, method_named
from rapidpod.model.sites import UNLIMITED
from rapidpod.plan.advice import plan_warnings, site_facts
from rapidpod.plan.energy_advice import energy_advice
from rapidpod.plan.record import Record, distances_of, gap_of
from rapidpod.plan.stations import station_table
from rapidpod.support.display import Description, figure, money, rate_text
from rapidpod.support.wording import counted


def describe_plan(plan: Record) -> Description:
    """The answer, how sure it is, and what it rests on."""
    cost, km, stations = plan.cost, distances_of(plan), station_table(plan)
    driving = _duration(plan.empty_drive_s)
    if plan.cruise_s:
        driving += f", of which {_duration(plan.cruise_s)} is cruising {why_cruising(plan)}"
    elif plan.empty_drive_s:
        driving += ", no cruising"
    energy_facts, energy_warnings = energy_advice(plan, stations)
    grid = f" on a {plan.step_s} s grid" if plan.step_s else ""
    facts = [
        ("Proof", guarantee(plan)),
        ("Cost", _cost(plan)),
        ("Empty driving", driving),
        ("Distance", f"{figure(km['service'])} km in service + {figure(km['empty'])} km empty"),
        *site_facts(plan, stations),
        *energy_facts,
        *service_facts(plan.problem, plan.step_s or 1),
        ("Rates", _rates(plan)),
        ("Method", f"{plan.method}{grid}, {plan.device.upper()}"),
    ]
    findings = (*plan.problem.findings, *plan_warnings(plan, stations), *energy_warnings)
    return Description(f"{counted(plan.pods, 'pod')}, {money(cost.total)} a day", facts, findings)


def _cost(plan: Record) -> str:
    cost = plan.cost
    idle = f"empty driving {money(cost.move)} + parking {money(cost.park)}"
    if plan.costs.service_per_min:
        return f"fleet {money(cost.fleet)} + service {money(cost.service)} + {idle}"
    return f"fleet {money(cost.fleet)} + {idle}; service is not priced (--service-cost)"


def why_cruising(plan: Record) -> str:
    """The reasons that a pod may have to cruise."""
    if not (plan.problem._sites.spaces < UNLIMITED).any():
        return "to avoid parking"
    dear = park_rates(plan.costs, plan.problem.stations).max() > plan.costs.move_per_min
    return f"for want of a space{' or to avoid parking' * bool(dear)}"


def guarantee(plan: Record) -> str:
    """What the plan's method proves."""
    method = method_named(plan.method)
    if method.proof is not Proof.BOUND:
        return method.claim
    if plan.lower_bound is None:
        return "none"
    if plan.lower_bound == plan.cost.total:
        caveat = "; stopped early, so one as cheap may drive less" if plan.stopped_early else ""
        return f"optimal: no plan costs less than {money(plan.lower_bound)}{caveat}"
    gap = 100 * (gap_of(plan) or 0)
    if method.keeps_batteries and not plan.stopped_early:
        return f"the best plan found: none costs less than {money(plan.lower_bound)}, a gap of {gap:.2g}%"
    return f"stopped early: no plan costs less than {money(plan.lower_bound)}, a gap of {gap:.2g}%"


def _duration(seconds: int) -> str:
    return f"{seconds:,} s" + (f" ({seconds / 3600:,.1f} h)" if seconds >= 3600 else "")


def _rates(plan: Record) -> str:
    costs = plan.costs
    own = host_array(plan.problem.stations["park_per_min"].dropna())
    default = costs.park_per_min
    if not isinstance(default, tuple) and (own == default).all():
        own = own[:0]
    parking = [f"{_span(own.tolist())} at {counted(len(own), 'listed station')}"] if len(own) else []
    if len(own) < len(plan.problem.stations):
        rate = (
            f"{_span(list(default))} at random (seed {costs.seed})"
            if isinstance(default, tuple)
            else rate_text(default)
        )
        parking.append(f"{rate} elsewhere" if parking else rate)
    service = f"service {rate_text(costs.service_per_min)}, " if costs.service_per_min else ""
    per_minute = f"{service}driving {rate_text(costs.move_per_min)}, parking {' and '.join(parking)}"
    return f"{rate_text(costs.fleet_per_day)} per pod; per minute, {per_minute}"


def _span(rates: list[float]) -> str:
    return rate_text(min(rates)) + (f" to {rate_text(max(rates))}" if max(rates) > min(rates) else "")
