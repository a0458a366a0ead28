"""The parts of the page that a board decides by: pods beside buses, the lines to try first, and punctuality."""

import logging
from html import escape
from typing import NamedTuple
from urllib.parse import quote_plus

from rapidpod.appraisal import result
from rapidpod.appraisal.appraise import appraise_verified
from rapidpod.appraisal.notes import BY_LINE
from rapidpod.appraisal.result import FLEET_MEASURES, FLEETS, LINE_MEASURES, Appraisal
from rapidpod.model.buses import Buses
from rapidpod.model.delays import Delays
from rapidpod.model.methods import Settings
from rapidpod.plan.plan import Plan
from rapidpod.replay.result import Simulation, assumed_delays, bad_day
from rapidpod.replay.simulate import replay
from rapidpod.report.page.markup import bullets, table
from rapidpod.support.display import percent
from rapidpod.support.errors import InputError
from rapidpod.support.wording import counted

_log = logging.getLogger(__name__)

_WORST_LINES = 3
_PUNCTUAL = 0.9  # with a smaller share of runs on time, the page leads with a warning


class Decision(NamedTuple):
    """Markup by its place in the page, and the warnings that belong beside the answer."""

    parts: dict[str, str]
    warnings: list[str]


def decision(plan: Plan, buses: Buses, settings: Settings, delays: Delays) -> Decision:
    """Plan and replay the other fleets. Where there can be none, the page says why."""
    try:
        found = appraise_verified(plan, buses, settings)
    except InputError as error:
        parts = {"verdict": "", "comparison": "", "bus_notes": bullets([str(error)]), "lines": "", "lines_link": ""}
        days = {"Pods": replay(plan, delays)}
        return Decision(parts | {"punctuality": _punctuality(days, "Pods", delays)}, _lateness(days["Pods"]))
    for note in found.findings:
        if note.warning and note.kind == "not_proven":  # whoever writes the page can mend that, and the page omits how
            _log.warning("%s", note.message)
    own = (note for note in found.findings if note.kind != BY_LINE and note not in plan.problem.findings)
    notes = sorted(own, key=lambda note: not note.warning)
    days = {FLEETS[fleet]: replay(found._plans[fleet], delays) for fleet in FLEETS if fleet in found._plans}
    parts = {
        "verdict": f'<p id="verdict">{escape(result.headline(found))}. Pods are taken to be driverless.</p>',
        "comparison": _comparison(found),
        "bus_notes": bullets(note.message for note in notes),
        "lines": _lines(found),
        "lines_link": '<a href="#lines">Line by line</a>',
        "punctuality": _punctuality(days, FLEETS[found._own], delays),
    }
    return Decision(parts, [*(note.message for note in notes if note.warning), *_lateness(days[FLEETS[found._own]])])


def _comparison(found: Appraisal) -> str:
    cells = result.fleet_cells(found)
    columns = [FLEETS[fleet] + " (this plan)" * (fleet == found._own) for fleet in cells.columns]
    measures = (FLEET_MEASURES[name] for name in cells.index)
    headings = (f"{measure.label}<small>{escape(measure.meaning)}</small>" for measure in measures)
    return table("comparison", "", columns, zip(headings, cells.replace("", "\u2013").to_numpy(), strict=True))


def _lines(found: Appraisal) -> str:
    cells, (note,) = result.line_cells(found), (note for note in found.findings if note.kind == BY_LINE)
    rows = zip(map(_line_link, cells.index), cells.replace("", "\u2013").to_numpy(), strict=True)
    figures = table("line-table", "Line", (LINE_MEASURES[name].label for name in cells.columns), rows)
    explained = f'<p class="aside">{escape(note.message)} The table holds {counted(len(cells), "line")}.</p>'
    return f'<section id="lines"><h2>Line by line: choosing a pilot</h2>{explained}{figures}</section>'


def _line_link(line: str) -> str:
    """To the explorer, whose addresses are spelled as a browser's ``URLSearchParams`` does."""
    return f'<a href="#line={quote_plus(line, safe="*", errors="replace").replace("~", "%7E")}">{escape(line)}</a>'


def _lateness(days: Simulation) -> list[str]:
    message = f"With the delays assumed below, only {percent(days.on_time)} of this plan's runs would leave on time."
    return [message] if days.on_time < _PUNCTUAL else []


def _punctuality(days: dict[str, Simulation], own: str, delays: Delays) -> str:
    rows = [
        ("Runs on time<small>on an average day</small>", [percent(each.on_time) for each in days.values()]),
        ("On a bad day<small>one in twenty is no better</small>", [percent(bad_day(each)) for each in days.values()]),
        ("Mean wait<small>of a run, for a vehicle</small>", [f"{each.wait_s:,.0f} s" for each in days.values()]),
    ]
    notes = [
        f"Each plan was replayed over {counted(delays.days, 'day')} of random delays. A run is on time if it leaves no "
        "stop more than a minute late for want of a vehicle; its own slowness in traffic does not count.",
        f"The delays are assumed, not measured: {assumed_delays(delays)}.",
        *_worst_lines(days[own]),
        "The cheapest plan leaves little time to spare. Layovers and buffers buy punctuality, for more vehicles.",
    ]
    return f'<div class="pair">{table("on-time", "", days, rows)}<div class="aside">{bullets(notes)}</div></div>'


def _worst_lines(days: Simulation) -> list[str]:
    worst = days.by_line.query("on_time < 1").nsmallest(_WORST_LINES, "on_time")
    if len(days.by_line) < 2 or worst.empty:
        return []
    named = (f"{line!r} ({percent(share)})" for line, share in zip(worst["line"], worst["on_time"], strict=True))
    return [f"The least punctual lines of this plan: {', '.join(named)}."]
