"""``rapidpod fleet``."""

import argparse

import rapidpod as rp
from rapidpod.cli import inputs, travel
from rapidpod.cli.declared import add_flags
from rapidpod.model.methods import Settings
from rapidpod.support.display import as_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_flags(parser, Settings, ["matching"])
    inputs.add_arguments(parser)
    travel.add_arguments(parser)


def run(args: argparse.Namespace) -> str:
    """Find the smallest fleet."""
    from rapidpod.plan.store import problem_sizes

    travel.check(args)
    problem = inputs.read_problem(args)
    travel.save(args, problem)
    fleet = rp.min_fleet(problem, matching=args.matching or "auto")
    if not args.json:
        return str(fleet)
    facts = {
        "pods": fleet.pods,
        **problem_sizes(problem),
        "links": fleet.links,
        "date": problem.date,
        "device": fleet.device,
        "findings": problem.findings,
    }
    return as_json(facts)
