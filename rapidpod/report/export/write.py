"""Write a plan in formats that other tools read."""

import datetime
import logging
import os
import zipfile
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from rapidpod.ingest.gtfs.choice import parse_date
from rapidpod.plan.folder import check_spares_plans
from rapidpod.plan.plan import Plan
from rapidpod.plan.verify import open_verified
from rapidpod.report.export.geojson import write_geojson
from rapidpod.report.export.gtfs import check_timezone, gtfs_tables, service_day
from rapidpod.report.export.tods import tods_tables
from rapidpod.support.errors import InputError
from rapidpod.support.files import PathArg, destination, replacing

_log = logging.getLogger(__name__)

_SUFFIXES = {"gtfs": (".zip",), "tods": (".zip",), "geojson": (".geojson", ".json")}


def export(
    plan: Plan | PathArg,
    path: PathArg,
    *,
    format: str | None = None,
    date: datetime.date | str | None = None,
    timezone: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Verify a plan, write it as one file, whole or not at all, and return its path.

    GTFS cannot say that pods are coupled, so each pod route is a trip of its own, and each pod a block. It also needs a
    date and a time zone: a plan that has none gets 2000-01-01 and UTC, with a warning in the log.

    Args:
        plan: A plan, or the folder of a saved one.
        path: The file to write.
        format: ``"gtfs"``, a zip of the service; ``"tods"``, that zip with the empty moves and charging added as
            TODS 2.1 supplements; or ``"geojson"``, every leg and station as a feature. By default GTFS for a name that
            ends in ``.zip``, and GeoJSON for ``.geojson`` or ``.json``.
        date: The feed's service date, in place of the plan's.
        timezone: The feed's time zone, such as ``"America/New_York"``, in place of the plan's.
        overwrite: Replace a file that is already there.

    Raises:
        InputError: The file exists or cannot be written, or the plan lacks coordinates that the format needs.
        VerificationError: The plan does not hold.
    """
    return write_export(plan, path, format, date, timezone, overwrite=overwrite).path


class Written(NamedTuple):
    """An export, and the plan that it holds."""

    path: Path
    format: str
    plan: Plan


def write_export(
    plan: Plan | PathArg,
    path: PathArg,
    format: str | None,
    date: datetime.date | str | None,
    timezone: str | None,
    *,
    overwrite: bool,
) -> Written:
    """See `export`."""
    check_spares_plans(path, plan)
    target, format = _check_target(path, format, overwrite=overwrite)
    if format == "geojson" and (date is not None or timezone is not None):
        raise InputError("GeoJSON has no use for a date or a time zone. Leave them out.")
    date = parse_date(date)
    check_timezone(timezone)
    plan = open_verified(plan)[0]
    _log.info("Writing %s", path)
    if format == "geojson":
        with replacing(target) as scratch:
            write_geojson(plan, scratch)
        return Written(target, format, plan)
    day = service_day(plan.problem, date, timezone)
    tables = gtfs_tables(plan, *day)
    if format == "tods":
        tables |= tods_tables(plan, tables, *day)
    with replacing(target) as scratch:
        _write_zip(tables, scratch)
    return Written(target, format, plan)


def _check_target(path: PathArg, format: str | None, *, overwrite: bool) -> tuple[Path, str]:
    """The file and its format, unless they disagree or writing would lose something."""
    target = destination(path)
    fitting = [name for name, suffixes in _SUFFIXES.items() if target.suffix.lower() in suffixes]
    if format is not None and format not in _SUFFIXES:
        raise InputError(f"Unknown format {format!r}. Choose one of {', '.join(_SUFFIXES)}.")
    if os.path.isdir(target):  # noqa: PTH112 (pathlib's raises for a name that is too long)
        raise InputError(f"{path} is a folder, and an export is one file. Name it, such as pods.zip or pods.geojson.")
    if not fitting or format not in (None, *fitting):
        raise InputError(f"The name {path} must end in .zip for GTFS and TODS, or in .geojson for GeoJSON.")
    if os.path.lexists(target) and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite (overwrite=True).")
    return target, format or fitting[0]


def _write_zip(tables: dict[str, pd.DataFrame], path: Path) -> None:
    """Programs read these tables, so ids stay exactly as they are, with no escape for spreadsheets."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, table in tables.items():
            text = table.to_csv(index=False, lineterminator="\n", float_format="%.7f")
            # A bare ZipInfo has a fixed date, so the same plan gives the same bytes.
            member = zipfile.ZipInfo(f"{name}.txt")
            member.external_attr = 0o644 << 16
            archive.writestr(member, text, zipfile.ZIP_DEFLATED)
