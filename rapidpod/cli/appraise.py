"""``rapidpod appraise``."""

import argparse
import logging

import rapidpod as rp
from rapidpod.cli import inputs, plan
from rapidpod.cli.declared import add_flags, given_flags, lead_with
from rapidpod.model.buses import Buses
from rapidpod.model.methods import Settings
from rapidpod.support.display import as_json
from rapidpod.support.errors import InputError
from rapidpod.support.options import options_of

_log = logging.getLogger(__name__)

_WITH_A_SAVED_PLAN = {"input", "json", "csv", "time_limit_s", "gap", *options_of(Buses)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.usage = "rapidpod appraise INPUT [options]"
    parser.epilog = (
        "INPUT may also be a plan's folder. Example: rapidpod appraise gtfs.zip --loads loads.csv --service-cost 0.2 "
        "--bus-fleet-cost 120 --bus-service-cost 1.1"
    )
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print the result as JSON, with every line")
    output.add_argument("--csv", choices=("fleets", "lines"), help="print one of the two tables, whole, as CSV")
    parser.add_argument("--out", metavar="DIR", help="also save the pods' plan there, as 'rapidpod plan' does")
    add_flags(parser.add_argument_group("buses"), Buses, options_of(Buses))
    plan.add_planning(parser)
    lead_with(parser, "--loads", "--bus-capacity", "--bus-fleet-cost", "--bus-service-cost", "--service-cost", "--out")


def run(args: argparse.Namespace) -> str:
    """Plan the pods, unless they are planned, and then the other fleets."""
    from rapidpod.appraisal.appraise import NO_RUNS, appraise_verified
    from rapidpod.plan.folder import check_destination
    from rapidpod.plan.verify import open_verified
    from rapidpod.support.files import expanded

    buses, settings = Buses(**given_flags(args, Buses)), Settings(**given_flags(args, Settings))
    if len(args.input) == 1 and (expanded(args.input[0]) / "summary.json").is_file():
        _refuse_planning(args)
        pods = open_verified(args.input[0])[0]
    elif inputs.is_timetable(args):
        replaces = args.out is not None and check_destination(args.out)
        pods = plan.planned(args)
        if args.out is not None:
            pods.save(args.out)
            _log.warning("Saved the pods' plan to %s%s.", args.out, ", in place of the plan that was there" * replaces)
    else:
        raise InputError(NO_RUNS)
    found = appraise_verified(pods, buses, settings)
    if args.json:
        tables = {"by_fleet": found.by_fleet, "by_line": found.by_line}
        return as_json({**tables, "date": pods.problem.date, "findings": found.findings})
    return _as_csv(found, args.csv) if args.csv else repr(found)


def _refuse_planning(args: argparse.Namespace) -> None:
    for action in args.command._actions:
        given = getattr(args, action.dest, action.default) != action.default and not args.study.shares(action.dest)
        if given and action.dest not in _WITH_A_SAVED_PLAN:
            raise InputError(
                f"{args.input[0]} is a plan, which keeps its own input and rules. Leave out "
                f"{action.option_strings[0]}, or give the timetable."
            )


def _as_csv(found: "rp.Appraisal", name: str) -> str:
    from rapidpod.support.spreadsheet import csv_text

    for finding in found.findings:
        if finding.warning:
            _log.warning("%s", finding.message)
    return csv_text((found.by_fleet if name == "fleets" else found.by_line).round(6)).rstrip("\n")
