"""``rapidpod inspect``: what the input holds, before anything is solved."""

import argparse

import rapidpod
from rapidpod.cli import inputs, travel
from rapidpod.support.display import as_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--json", action="store_true", help="print everything as JSON, with every date")
    inputs.add_arguments(parser)
    travel.add_arguments(parser)


def run(args: argparse.Namespace) -> str:
    """Read the input, and describe it."""
    from rapidpod.report.survey import survey, survey_text

    travel.check(args)
    runs = inputs.read_runs(args) if inputs.is_timetable(args) else None
    if runs is None:
        problem = inputs.read_problem(args)
    else:
        problem = rapidpod.Problem.from_runs(runs, **inputs.from_runs_options(args))
    travel.save(args, problem)
    facts = survey(problem, runs)
    if args.json:
        return as_json(facts)
    # The findings come last, where a long table of lines cannot push them out of sight.
    return f"{survey_text(facts)}\n\n{problem!r}".lstrip()
