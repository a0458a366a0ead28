"""`write_report`: verify a plan, and save its page where that replaces nothing but an earlier one."""

import logging
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from rapidpod.model.buses import Buses
from rapidpod.model.delays import Delays
from rapidpod.model.methods import Settings
from rapidpod.plan.plan import Plan
from rapidpod.plan.verify import open_verified
from rapidpod.report.page.content import page_html
from rapidpod.report.page.decision import decision
from rapidpod.support.errors import InputError, import_extra
from rapidpod.support.files import PathArg, destination, replacing, writing
from rapidpod.support.options import options_among, options_of

_log = logging.getLogger(__name__)

_NAME = "report.html"
_SIGNATURE = b'<meta name="generator" content="rapidpod'


def write_report(
    plan: Plan | PathArg,
    path: PathArg | None = None,
    *,
    bus_capacity: int = 70,
    bus_fleet_per_day: float | None = None,
    bus_service_per_min: float | None = None,
    bus_move_per_min: float | None = None,
    bus_park_per_min: float | None = None,
    bus_kwh_per_km: float | None = None,
    time_limit_s: float | None = 20,
    delays: Mapping[str, Any] | None = None,
) -> Path:
    """Verify a plan, write it as one HTML page that works offline, and return the page's path.

    The page holds what `appraise` finds, and how punctual each of its plans is by `simulate`. It needs the extra
    ``plot``.

    Args:
        plan: A plan, or the folder of a saved one.
        path: The page. By default ``report.html``, in the plan's folder or else in the working folder. An earlier
            report is replaced, but never any other file.
        bus_capacity: This and the other facts about buses are those of `appraise`.
        time_limit_s: About how long to plan each other fleet. The page says if that left one unproven.
        delays: Keywords of `simulate` that describe the days, such as ``{"run_spread": 0.2}``.

    Raises:
        InputError: The folder is not a plan, or the page cannot go there.
        VerificationError: The plan or its proof does not hold. Nothing is written.
    """
    buses, settings, days = options_among(Buses, locals()), Settings(time_limit_s=time_limit_s), _days(delays)
    plotly = import_extra("plotly.offline", extra="plot", purpose="The report")
    target = destination(path if path is not None else Path(plan, _NAME) if isinstance(plan, str | PathLike) else _NAME)
    _check_target(target)
    opened, checks = open_verified(plan)
    decided = decision(opened, buses, settings, days)
    _log.info("Writing the report")
    page = page_html(opened, checks, decided, buses.bus_capacity, plotly.get_plotlyjs())
    with replacing(target) as scratch:
        scratch.write_bytes(page.encode(errors="replace"))
    return target


def _days(delays: Mapping[str, Any] | None) -> Delays:
    if not isinstance(delays, Mapping | None) or set(delays or ()) - set(options_of(Delays)):
        raise InputError(f"Give delays= as a dict with keys among {', '.join(options_of(Delays))}.")
    return Delays(**delays or {})


def _check_target(target: Path) -> None:
    with writing(target):
        if target.is_dir() or target.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"The report is one file, and {target} is not the name of one. End its name in .html.")
        if target.exists():
            with target.open("rb") as earlier:
                if _SIGNATURE not in earlier.read(500):
                    raise InputError(f"{target} exists and is not a report, so it was left alone. Choose another name.")
        for folder in target.resolve().parents:
            if (folder / "data" / "routes.parquet").exists() and target.resolve() != folder / _NAME:
                raise InputError(f"{folder} is a plan, which takes no page but {_NAME}. Choose a place outside it.")
