"""``rapidpod simulate``."""

from __future__ import annotations

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING

import rapidpod as rp
from rapidpod.cli import loads, solving
from rapidpod.cli.declared import add_flags, given_flags
from rapidpod.model.delays import Delays
from rapidpod.support.display import as_json, as_table, percent
from rapidpod.support.options import options_of

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_LINES, _SHOWN_LINKS, _JSON_LINKS = 10, 10, 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.usage = "rapidpod simulate DIR [options]"
    parser.epilog = "The plan is verified first, and its folder is only read."
    parser.add_argument("folder", metavar="DIR", help="a folder that 'rapidpod plan' wrote")
    parser.add_argument("--json", action="store_true", help="print the result as JSON, with every line")
    add_flags(parser.add_argument_group("the days"), Delays, options_of(Delays))
    group = parser.add_argument_group("riders left behind")
    group.add_argument(
        "--loads", action="append", metavar="PATH", help="counts of other days, in any format that plan takes"
    )
    loads.add_reading(group)
    group.add_argument("--encoding", metavar="NAME", help="code page of loads that are not Unicode")
    solving.add_cluster(parser)


def run(args: argparse.Namespace) -> str:
    """Replay the plan."""
    from rapidpod.plan.verify import open_verified
    from rapidpod.replay.simulate import replay

    delays = Delays(**given_flags(args, Delays))
    loads.check(args)
    solving.check_cluster(args)
    plan = open_verified(args.folder)[0]
    days = loads.read_by_day(args, args.loads, plan.problem.timezone)
    with solving.cluster(args, "cpu") as client:
        found = replay(plan, delays, days, client)
    return _as_json(found) if args.json else _as_text(found)


def _as_json(found: rp.Simulation) -> str:
    from rapidpod.replay.result import bad_day

    facts = {
        "on_time": found.on_time,
        "on_time_bad_day": bad_day(found),
        "wait_s": found.wait_s,
        "left_behind": found.left_behind,
        "runs": int(found.by_line["runs"].sum()),
        **asdict(found._delays),
        "by_line": found.by_line,
        "by_hour": found.by_hour,
        "links": found.links[:_JSON_LINKS],
        "findings": found.findings,
    }
    return as_json(facts)


def _as_text(found: rp.Simulation) -> str:
    from rapidpod.support.clock import clocks

    parts, lines = [repr(found)], found.by_line.sort_values("on_time", kind="stable")
    if (lines["line"] != "").any():
        some = f"The {_SHOWN_LINES} least punctual of {len(lines):,} lines (--json has them all)"
        parts.append(_table(some if len(lines) > _SHOWN_LINES else "By line", lines[:_SHOWN_LINES]))
    parts.append(_table("By the hour in which runs start", found.by_hour))
    if len(links := found.links[:_SHOWN_LINKS]):
        # Trip ids can be very long. A line, a stop and a time say which run is meant.
        links = links.drop(columns=["from_trip", "to_trip"]).assign(departure_time=clocks(links["departure_time"]))
        parts.append(_table("The links that pass on most delay", links.loc[:, links.astype(str).ne("").any()]))
    return "\n\n".join(parts)


def _table(title: str, table: pd.DataFrame) -> str:
    formats = {"on_time": percent, "late": percent, "wait_s": "{:,.0f}".format, "left_behind": "{:,.1f}".format}
    cells = {
        name: table[name].astype(object).map(formats.get(name, str), na_action="ignore").fillna("")
        for name in table.columns
    }
    return f"{title}\n{as_table(cells, table.filter(regex='line|stop').columns)}"
