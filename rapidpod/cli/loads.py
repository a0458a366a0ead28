"""The options that name passenger counts, shared by every command that reads a timetable."""

import argparse
from typing import TYPE_CHECKING

from rapidpod.cli.declared import check_flag, check_paths
from rapidpod.support.errors import InputError

if TYPE_CHECKING:
    from rapidpod.ingest.loads.model import Loads


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("passenger loads")
    group.add_argument(
        "--loads",
        action="append",
        metavar="PATH",
        help="a table (trip_id, stop_sequence, load), GTFS-ride, TIDES, or a folder of realtime snapshots; "
        "may be repeated (default: one pod for every run)",
    )
    group.add_argument(
        "--percentile", type=float, metavar="P", help="combine several days by this percentile (default: the maximum)"
    )
    add_reading(group)


def add_reading(group: argparse._ActionsContainer) -> None:
    """Declare the options that say how to read counts."""
    group.add_argument(
        "--vehicle-capacity",
        type=float,
        metavar="RIDERS",
        help="riders in a full bus of today, for loads given as a percentage or an occupancy level",
    )
    group.add_argument(
        "--load-column",
        action="append",
        type=_column,
        metavar="OURS=YOURS",
        help="your table's name for one of our columns, as in load=Riders; may be repeated",
    )


def _column(text: str) -> tuple[str, str]:
    ours, _, theirs = text.partition("=")
    if not (ours.strip() and theirs.strip()):
        raise argparse.ArgumentTypeError(f"write {text!r} as OURS=YOURS, for example load=Riders")
    return ours.strip(), theirs.strip()


def read(args: argparse.Namespace) -> "Loads | None":
    """The loads that the options name, if any."""
    if not args.loads:
        return None
    from rapidpod.ingest.loads.read import read_loads

    return read_loads(
        args.loads,
        percentile=100 if args.percentile is None else args.percentile,
        vehicle_capacity=args.vehicle_capacity,
        columns=dict(args.load_column or ()),
        encoding=args.encoding,
        device=args.device,
    )


def read_by_day(args: argparse.Namespace, paths: list[str] | None, zone: str | None) -> "list[Loads] | None":
    """Each day's loads in these files, if any, by the clock of a time zone."""
    if not paths:
        return None
    from rapidpod.ingest.loads.read import read_days

    columns = dict(args.load_column or ())
    return read_days(
        paths, vehicle_capacity=args.vehicle_capacity, columns=columns, encoding=args.encoding, timezone=zone
    )


def check(args: argparse.Namespace) -> None:
    """Check these options and ``--encoding`` without reading a file."""
    from rapidpod.ingest.tables.decoding import check_encoding

    check_flag("--encoding", args.encoding, check_encoding)
    others = getattr(args, "other_loads", None)
    any_counts = args.loads or others
    for name, counts in (("percentile", args.loads), ("vehicle_capacity", any_counts), ("load_column", any_counts)):
        if not counts and getattr(args, name, None) is not None:
            raise InputError(f"--{name.replace('_', '-')} has no effect without --loads. Name the counts too.")
    if not any_counts:
        return
    from rapidpod.ingest.loads.read import check_percentile, check_vehicle_capacity
    from rapidpod.ingest.loads.tables import check_columns

    check_flag("--percentile", getattr(args, "percentile", None), check_percentile)
    check_flag("--vehicle-capacity", args.vehicle_capacity, check_vehicle_capacity)
    check_flag("--load-column", dict(args.load_column or ()), check_columns)
    check_paths("--loads", args.loads)
    check_paths("--other-loads", others)
