"""``--save-travel-times``, for the commands that read one problem."""

import argparse
import filecmp
import logging
from typing import TYPE_CHECKING

from rapidpod.cli.declared import group_named
from rapidpod.model.rules import TRAVEL
from rapidpod.support.errors import InputError

if TYPE_CHECKING:
    from rapidpod.problem import Problem

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group_named(parser, TRAVEL).add_argument(
        "--save-travel-times", metavar="FILE", help="write the times between all stations, to give as --travel-times"
    )


def check(args: argparse.Namespace) -> None:
    """Refuse a place that cannot take the table, before any file is read."""
    if args.save_travel_times is None:
        return
    from rapidpod.support.files import destination

    file = destination(args.save_travel_times)
    if getattr(args, "out", None) and file.resolve().is_relative_to(destination(args.out).resolve()):
        raise InputError(f"{file} would be in the plan's folder, which holds only the plan. Choose another place.")
    if file.is_dir():
        raise InputError(f"--save-travel-times takes the name of a file, and {file} is a folder.")


def save(args: argparse.Namespace, problem: "Problem") -> None:
    """Write the table if it was asked for. One that is there may have been corrected by hand, and so stays."""
    if args.save_travel_times is None:
        return
    import gzip

    from rapidpod.compute.device import host_frame
    from rapidpod.support.files import destination, replacing
    from rapidpod.support.spreadsheet import cells_of, write_csv

    file, table = destination(args.save_travel_times), host_frame(problem.travel_times())
    with replacing(file) as scratch:
        if file.suffix == ".parquet":
            scratch.write_bytes(table.to_parquet(index=False))  # Arrow opens only paths that are UTF-8
        else:
            write_csv(cells_of(table), scratch)
        if file.suffix == ".gz":
            scratch.write_bytes(gzip.compress(scratch.read_bytes(), compresslevel=1, mtime=0))
        if file.exists() and not filecmp.cmp(file, scratch, shallow=False):
            raise InputError(f"{file} exists and differs, so it was left alone. Delete it, or choose another name.")
    _log.warning("Wrote the travel times to %s.", file)
