"""INPUT and its options, shared by every command that reads a timetable or a table of pod routes.

An option that was not given is None, so that the library's default applies and a misplaced option can be refused.
"""

import argparse
import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import rapidpod
from rapidpod.cli import loads
from rapidpod.cli.declared import add_flags, check_flag, check_paths, given_flags, group_named
from rapidpod.model.rules import BETWEEN, CUTTING, ENDS, TRAVEL, Rules
from rapidpod.support.errors import InputError, import_extra
from rapidpod.support.options import options_of

if TYPE_CHECKING:
    from rapidpod.ingest.runs import Runs
    from rapidpod.problem import Problem

_SMALL_FILE_BYTES = 2**24
_RULES = options_of(Rules)
_TIMETABLE_ONLY = (
    *("date", "direction", "route_types", "skip_bad_trips"),
    *(name for name, rule in _RULES.items() if rule.group == CUTTING),
    *("loads", "percentile", "vehicle_capacity", "load_column"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        nargs="+",
        metavar="INPUT",
        help="a GTFS zip or folder (several are planned as one network); a table of pod routes (start_stop, "
        "start_time, end_stop, end_time); or a study, NAME.toml, with these options in lines such as buffer = 60",
    )
    add = parser.add_argument_group("what to plan").add_argument
    add("--date", metavar="YYYY-MM-DD", help="the service date (default: the busiest)")
    add("--lines", type=names, action="extend", metavar="A,B", help="only these lines, by name or route_id")
    add("--direction", type=int, choices=(0, 1), help="only trips with this direction_id")
    add("--route-types", type=numbers, action="extend", metavar="N,N", help="GTFS route types (default: all buses)")
    add("--skip-bad-trips", action="store_true", default=None, help="leave out trips that rest on unusable rows")
    add("--stops", metavar="FILE", help="stop_id, stop_lat, stop_lon: the places for a table of pod routes")
    loads.add_arguments(parser)
    for name, rule in _RULES.items():
        add_flags(group_named(parser, rule.group), Rules, [name])
    add = group_named(parser, TRAVEL).add_argument
    add("--travel-times", metavar="FILE", help="from_id, to_id, seconds: replaces --speed for the pairs that it lists")
    add("--streets", metavar="FILE", help="an OpenStreetMap extract (.osm.pbf, .osm): its streets replace --speed")
    add = group_named(parser, BETWEEN).add_argument
    add("--parking", metavar="FILE", help="stop_id, cost_per_min; with stop_lat, stop_lon for a site that is no stop")
    add(
        "--sites", metavar="FILE", help="stop_id, and any of depot, spaces, cost_per_min, kw, plugs, stop_lat, stop_lon"
    )
    add = parser.add_argument
    add("--encoding", metavar="NAME", help="code page of files that are not Unicode (default: cp1252, with a warning)")
    add("--device", choices=("auto", "cpu", "gpu"), default="auto", help="where to compute (default: a GPU if any)")


def names(text: str) -> list[str]:
    """An option's value as names with commas between."""
    return [name.strip() for name in text.split(",") if name.strip()]


def numbers(text: str) -> list[int]:
    """An option's value as whole numbers with commas between."""
    try:
        return [int(name) for name in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"write {text!r} as numbers with commas between, such as 3,700") from None


def read_problem(args: argparse.Namespace) -> "Problem":
    """The problem that the options describe."""
    if is_timetable(args):
        runs, options = _runs_and_options(args)
        return rapidpod.Problem.from_runs(runs, **options)
    return rapidpod.Problem.from_routes(args.input[0], **from_routes_options(args))


def _runs_and_options(args: argparse.Namespace) -> tuple["Runs", dict[str, Any]]:
    """One small CSV of loads is read beside the feed. Longer work in a thread would hold up Ctrl-C and errors."""
    path, *others = args.loads or [""]
    one_csv = not others and path.endswith((".csv", ".csv.gz")) and os.path.isfile(path)  # noqa: PTH113 (never raises)
    if not one_csv or Path(path).stat().st_size > _SMALL_FILE_BYTES:
        return read_runs(args), from_runs_options(args)
    from concurrent.futures import ThreadPoolExecutor

    from rapidpod.compute.device import choose_device

    # Two threads must not race to import the readers, or to try the GPU.
    _ = rapidpod.read_gtfs, rapidpod.read_loads, choose_device(args.device)
    with ThreadPoolExecutor(1) as pool:
        options = pool.submit(from_runs_options, args)
        return read_runs(args), options.result()


def is_timetable(args: argparse.Namespace) -> bool:
    """Whether INPUT is GTFS rather than a table of pod routes. Its options are checked first, with no table read."""
    timetable = _names_feeds(args)
    if timetable:
        from rapidpod.ingest.gtfs.choice import parse_date, wanted_types

        check_flag("--date", args.date, parse_date)
        check_flag("--route-types", args.route_types, wanted_types)
        if args.couple_at is not None and args.couple_at.strip().casefold() != ENDS:
            check_paths("--couple-at, if not the word ends", args.couple_at)
    if args.streets is None:
        _refuse(args, ("congestion",), "has no effect without a map (--streets)")
    else:
        import_extra("osmium", extra="streets", purpose="Reading a map (--streets)")
    if args.lines == []:
        raise InputError("--lines names no line. Name some, or leave it out to plan all.")
    loads.check(args)
    for name in ("stops", "travel_times", "streets", "parking", "sites"):
        check_paths(f"--{name.replace('_', '-')}", getattr(args, name))
    return timetable


def _names_feeds(args: argparse.Namespace) -> bool:
    """Whether INPUT does. Options meant for the other kind of input are refused."""
    from rapidpod.ingest.gtfs.packing import may_be_feed
    from rapidpod.ingest.tables.sources import as_path

    Rules(**given_flags(args, Rules))
    check_paths("INPUT", args.input)
    paths = [as_path(name) for name in args.input]
    tables = [path for path in paths if not may_be_feed(path)]
    if not tables:
        _refuse(args, ("stops",), "applies to a table of pod routes; a GTFS feed has its own stops.txt")
        if not args.loads:
            _refuse(args, ("pod_capacity", "drop_uncounted", "fill_uncounted"), "has no effect without --loads")
        return True
    if len(paths) > 1:
        cure = f" If it holds passenger loads, write --loads {shlex.quote(str(tables[0]))}." * (tables != paths)
        raise InputError(f"{tables[0]} is not a GTFS zip or folder, and only those can be planned together.{cure}")
    _refuse(args, _TIMETABLE_ONLY, f"applies to a GTFS zip or folder, and {tables[0]} is neither")
    return False


def _refuse(args: argparse.Namespace, options: tuple[str, ...], reason: str) -> None:
    for name in options:
        if getattr(args, name) is not None and getattr(args, name) is not False:
            flag = _RULES[name].flag if name in _RULES else f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} {reason}. Leave it out.")


def read_runs(args: argparse.Namespace) -> "Runs":
    """The runs of a timetable INPUT."""
    from rapidpod.ingest.gtfs.read import read_gtfs

    options = ("date", "lines", "direction", "route_types", "skip_bad_trips", "encoding", "device")
    return read_gtfs(args.input, **_given(**{name: getattr(args, name) for name in options}))


def from_runs_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `Problem.from_runs`, with the loads already read."""
    return _ground_options(args) | _given(loads=loads.read(args))


def from_routes_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `Problem.from_routes`."""
    return _ground_options(args) | _given(stops=args.stops, lines=args.lines, device=args.device)


def _ground_options(args: argparse.Namespace) -> dict[str, Any]:
    return given_flags(args, Rules) | _given(
        travel_times=args.travel_times,
        streets=args.streets,
        parking=args.parking,
        sites=args.sites,
        encoding=args.encoding,
    )


def _given(**options: object) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
