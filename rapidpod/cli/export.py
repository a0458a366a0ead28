"""``rapidpod export``."""

import argparse
import os


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.usage = "rapidpod export DIR --out FILE [options]"
    parser.epilog = "Example: rapidpod export plan --out pods.zip --format tods"
    parser.add_argument("folder", metavar="DIR", help="a folder that 'rapidpod plan' wrote")
    parser.add_argument("--out", required=True, metavar="FILE", help="the .zip or .geojson file to write")
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=["gtfs", "tods", "geojson"],
        help="gtfs has a trip for each pod route and a block for each pod; tods adds empty moves and charging; "
        "geojson maps every leg and station (default: gtfs or geojson, by the name of FILE)",
    )
    parser.add_argument("--date", metavar="YYYY-MM-DD", help="the feed's service date (default: the plan's)")
    parser.add_argument("--timezone", metavar="NAME", help="such as America/New_York (default: the plan's)")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> str:
    """Write the file, and say what it holds."""
    from rapidpod.compute.device import host_frame
    from rapidpod.model.legs import CHARGE, MOVE, counting_as
    from rapidpod.report.export.write import write_export
    from rapidpod.support.files import destination
    from rapidpod.support.wording import counted

    replaces = os.path.lexists(destination(args.out))
    _, kind, plan = write_export(args.folder, args.out, args.format, args.date, args.timezone, overwrite=args.overwrite)
    service = f"{counted(len(plan.problem.routes), 'trip')} in {counted(plan.pods, 'block')}, one block for each pod"
    legs, stations = host_frame(plan.legs), len(plan.problem.stations)
    moves, charges = int(counting_as(legs, MOVE).sum()), int((legs["kind"] == CHARGE).sum())
    added = counted(moves, "empty move") + (f" and {counted(charges, 'charge')}" if charges else "")
    content = {
        "gtfs": f"GTFS with {service}",
        "tods": f"GTFS with {service}, and TODS with {added}",
        "geojson": f"GeoJSON with {counted(len(legs), 'leg')} and {counted(stations, 'station')}",
    }
    return f"{'Replaced' if replaces else 'Wrote'} {args.out}: {content[kind]}."
