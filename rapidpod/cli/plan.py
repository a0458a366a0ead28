"""``rapidpod plan``."""

import argparse
import logging

import rapidpod as rp
from rapidpod.cli import inputs, solving, travel
from rapidpod.cli.declared import add_flags, given_flags, lead_with
from rapidpod.model.methods import METHODS, Settings
from rapidpod.support.errors import InputError
from rapidpod.support.options import options_of

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.usage = "rapidpod plan INPUT --out DIR [options]\n       rapidpod plan STUDY.toml [options]"
    parser.description = (
        "Find the cheapest plan and save it. Example: rapidpod plan gtfs.zip --loads loads.csv --out plan"
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="folder for the plan; an earlier plan is replaced")
    add_planning(parser)
    lead_with(parser, "--out", "--loads", "--date", "--lines", "--capacity", "--speed", "--buffer", "--fleet-cost")


def add_planning(parser: argparse.ArgumentParser) -> None:
    """Declare INPUT, and all that says how to plan it."""
    inputs.add_arguments(parser)
    travel.add_arguments(parser)

    costs = parser.add_argument_group("costs")
    costs.add_argument(
        "--scenario",
        type=str.upper,
        choices=solving.SCENARIOS,
        help="the paper's rates: S1 all costs (default), S2 fleet only, S3 no fleet cost, S4 free driving, S5 random "
        "parking rates",
    )
    solving.add_rates(costs)

    method = parser.add_argument_group("the method (its default suits all but studies of the paper)")
    method.add_argument(
        "--method",
        choices=list(METHODS),
        help="exact (default) is cheapest and proves it, and with a battery becomes electric; the others are the "
        "paper's, on a time grid",
    )
    add_flags(method, Settings, options_of(Settings))
    solving.add_cluster(parser)


def run(args: argparse.Namespace) -> str:
    """Solve, verify and save."""
    from rapidpod.plan.folder import check_destination
    from rapidpod.plan.store import save_plan

    replaces = check_destination(args.out)
    plan = _solved(args)
    save_plan(plan, args.out, check=lambda: rp.verify(plan))
    return f"{plan}\nVerified and saved to {args.out}{', in place of the plan that was there' if replaces else ''}."


def planned(args: argparse.Namespace) -> "rp.Plan":
    """The plan that the options ask for, verified."""
    plan = _solved(args)
    rp.verify(plan)
    return plan


def _solved(args: argparse.Namespace) -> "rp.Plan":
    from rapidpod.flow.refusals import obstacle_of_rules

    settings, has_battery = given_flags(args, Settings), args.battery_kwh is not None
    asked = args.method or "exact"
    method = "electric" if asked == "exact" and has_battery else asked
    # All of these are refused before any file is read.
    Settings.used_by([method], settings)
    if reason := obstacle_of_rules(method, has_battery=has_battery, limited=args.spaces is not None):
        raise InputError(reason)
    costs = solving.read_costs(args, args.scenario or "S1")
    if args.seed is not None:
        solving.note_unused_seed(costs)
    if not METHODS[asked].spreads and (args.workers, args.scheduler) != (None, None):
        _log.warning("The %s method has no interval flows to spread, so it runs here, without Dask.", asked)
        args.workers = args.scheduler = None
    solving.check_cluster(args)
    travel.check(args)
    problem = inputs.read_problem(args)
    travel.save(args, problem)
    with solving.cluster(args, problem.device) as client:
        return rp.solve(problem, costs, method=asked, client=client, **settings)
