"""``rapidpod report``."""

import argparse

import rapidpod as rp
from rapidpod.cli.declared import add_flags, given_flags
from rapidpod.model.buses import Buses
from rapidpod.model.delays import Delays
from rapidpod.model.methods import Settings
from rapidpod.support.options import options_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.usage = "rapidpod report DIR [options]"
    parser.add_argument("folder", metavar="DIR", help="a folder that 'rapidpod plan' wrote")
    parser.add_argument("--out", metavar="FILE", help="the page (default: DIR/report.html); an earlier one is replaced")
    buses = parser.add_argument_group("the buses that pods are compared with")
    add_flags(buses, Buses, options_of(Buses))
    buses.add_argument(
        "--time-limit",
        dest="time_limit_s",
        type=float,
        metavar="SECONDS",
        help="about how long to plan each of the other fleets (default: 20)",
    )
    add_flags(parser.add_argument_group("the days on which punctuality is tried"), Delays, options_of(Delays))
    parser.epilog = "The plan is verified first. Exit status: 0 done, 1 the plan does not hold, 2 bad input or usage."


def run(args: argparse.Namespace) -> str:
    """Write the page."""
    options = given_flags(args, Buses) | given_flags(args, Settings)
    page = rp.write_report(args.folder, args.out, **options, delays=given_flags(args, Delays))
    return f"Verified the plan and wrote {page} ({page.stat().st_size / 1e6:.1f} MB). It opens in a browser, offline."
