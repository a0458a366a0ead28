"""What an appraisal found, for programs and for people."""

from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

import pandas as pd

from rapidpod.model.facts import service_facts
from rapidpod.plan.plan import Plan
from rapidpod.support.display import Description, as_html, as_table, as_text, money
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted

TODAY, BUSES, AT_ENDS, AT_LISTED, ANYWHERE = "today", "buses", "pods_at_ends", "pods_at_listed_stops", "pods_anywhere"
FLEETS = {
    TODAY: "Buses today",
    BUSES: "Buses replanned",
    AT_ENDS: "Pods coupled at ends",
    AT_LISTED: "Pods coupled at listed stops",
    ANYWHERE: "Pods coupled anywhere",
}
_LINES_SHOWN = 10
_MOSTLY_COUNTED = 0.9  # with loads on a smaller share of the runs, the headline must not be quoted without that


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 1) + 0:g}"


class Measure(NamedTuple):
    """How a column of a table is shown."""

    label: str
    meaning: str = ""
    write: Callable[[float], str] = _amount


_PERCENT = "{:.0%}".format
FLEET_MEASURES = {
    "vehicles": Measure("Vehicles", "without spares"),
    "places": Measure("Places", "in the whole fleet"),
    "service_h": Measure("Hours in service", "of all vehicles"),
    "empty_h": Measure("Hours driving empty"),
    "service_km": Measure("Kilometres in service"),
    "empty_km": Measure("Kilometres empty"),
    "kwh": Measure("Energy, kWh"),
    "load_factor": Measure("Load factor", "the share of the places in service that riders fill", _PERCENT),
    "riders_over": Measure("Riders who do not fit", "at the fullest point of each run"),
    "crowded_runs": Measure("Runs too full"),
    "cost": Measure("Cost of the day", "vehicles, service, empty driving and parking", money),
    "break_even_per_day": Measure("Break-even cost of a pod", "a day, for the same total as replanned buses", money),
    "break_even_share": Measure("Pod price for equal outlay", "as a share of a bus's price", _PERCENT),
}
LINE_MEASURES = {
    "runs": Measure("Runs"),
    "runs_with_loads": Measure("With loads"),
    "buses": Measure("Buses"),
    "pods": Measure("Pods"),
    "bus_load_factor": Measure("Bus load factor", write=_PERCENT),
    "pod_load_factor": Measure("Pod load factor", write=_PERCENT),
    "bus_riders_over": Measure("No room in buses"),
    "pod_riders_over": Measure("No room in pods"),
    "empty_place_km_saved": Measure("Empty place-km saved"),
    "bus_cost": Measure("Cost of buses", write=money),
    "pod_cost": Measure("Cost of pods", write=money),
    "saving": Measure("Saving a day", write=money),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Appraisal:
    """The result of `appraise`. Its frames are pandas on any device, and what is not known is missing.

    Attributes:
        by_fleet: One row for each ``fleet``: ``today``, ``buses``, ``pods_at_ends``, ``pods_at_listed_stops`` if the
            plan lists some, and ``pods_anywhere``. A finding says why any is absent. The columns are ``vehicles,
            places, service_h, empty_h, service_km, empty_km, kwh, load_factor, riders_over`` (at the fullest point of
            each run), ``crowded_runs, cost`` and ``gap``. ``break_even_per_day`` is the cost of a pod at which that
            plan's total equals that of ``buses``, and ``break_even_share`` is the buses divided by the pods.
        by_line: One row for each ``line``, planned alone with buses and with the plan's pods, best for pods first:
            ``runs, runs_with_loads, buses, pods, bus_load_factor, pod_load_factor, bus_riders_over, pod_riders_over,
            empty_place_km_saved, bus_cost, pod_cost, saving``.
        findings: All that the figures assume, and the warnings about the plan's input.
    """

    by_fleet: pd.DataFrame
    by_line: pd.DataFrame
    findings: tuple[Finding, ...]
    _plans: dict[str, Plan]  # by fleet
    _own: str  # the fleet of the plan that was appraised

    def __repr__(self) -> str:
        title, *notes = as_text(_described(self)).split("\n")
        fleets, lines = _labelled(self)
        tables = [_as_text(fleets, ""), f"{_lines_title(self)}\n{_as_text(lines, 'Line')}"]
        return "\n\n".join([title, *tables, "\n".join(notes)])

    def _repr_html_(self) -> str:
        fleets, lines = _labelled(self)
        tables = f"{fleets.to_html()}<p>{escape(_lines_title(self))}</p>{lines.rename_axis(None).to_html()}"
        return as_html(_described(self), tables)


def _described(found: Appraisal) -> Description:
    return Description(headline(found), service_facts(found._plans[found._own].problem), found.findings)


def headline(found: Appraisal) -> str:
    """The plan's pods beside the buses, in a sentence."""
    fleets = found.by_fleet.set_index("fleet")
    count, cost = fleets["vehicles"], fleets["cost"]
    today = f" ({count[TODAY]:,} today)" if TODAY in count else ""
    costs = "" if pd.isna(cost[BUSES]) else f", for {money(cost[found._own])} a day against {money(cost[BUSES])}"
    buses = f"{count[BUSES]:,} bus{'es' if count[BUSES] != 1 else ''}"
    runs, known = found.by_line[["runs", "runs_with_loads"]].sum()
    doubt = f"riders are known on only {known:,} of the {runs:,} runs" if known else "riders were not counted"
    doubt = f", but {doubt}" * bool(known < _MOSTLY_COUNTED * runs)
    return f"{counted(count[found._own], 'pod')} in place of {buses}{today}{costs}{doubt}"


def fleet_cells(found: Appraisal) -> pd.DataFrame:
    """`Appraisal.by_fleet` as text, with a row for each measure that compares something."""
    fleets = found.by_fleet.set_index("fleet").rename_axis(None)
    unpriced = pd.isna(fleets["cost"][BUSES])
    return _cells(fleets.drop(columns=["cost"] * unpriced), FLEET_MEASURES).T


def line_cells(found: Appraisal) -> pd.DataFrame:
    """`Appraisal.by_line` as text, by line, without the columns that say nothing."""
    lines = found.by_line.set_index("line")
    idle = [name for name in ("bus_riders_over", "pod_riders_over") if not lines[name].any()]
    idle += ["runs_with_loads"] * (lines["runs_with_loads"].sum() in (0, lines["runs"].sum()))
    idle += ["empty_place_km_saved"] if lines["saving"].notna().any() else ["pod_cost"]
    return _cells(lines.drop(columns=idle), LINE_MEASURES)


def _cells(table: pd.DataFrame, measures: dict[str, Measure]) -> pd.DataFrame:
    known = [name for name in measures if name in table and table[name].notna().any()]
    cells = {name: ["" if pd.isna(value) else measures[name].write(value) for value in table[name]] for name in known}
    return pd.DataFrame(cells, index=table.index)


def _labelled(found: Appraisal) -> tuple[pd.DataFrame, pd.DataFrame]:
    fleets = fleet_cells(found).rename(index=lambda name: FLEET_MEASURES[name].label, columns=FLEETS)
    return fleets, line_cells(found)[:_LINES_SHOWN].rename(columns=lambda name: LINE_MEASURES[name].label)


def _lines_title(found: Appraisal) -> str:
    count = len(found.by_line)
    return "Each line alone" + (f": the first {_LINES_SHOWN} of {count:,}" if count > _LINES_SHOWN else "")


def _as_text(cells: pd.DataFrame, corner: str) -> str:
    names = f"\n{corner}"
    return as_table({names: cells.index} | {_in_two_rows(label): cells[label] for label in cells.columns}, [names])


def _in_two_rows(heading: str) -> str:
    """As narrow as can be, to fit a terminal."""
    words = heading.split()
    halves = [(" ".join(words[:cut]), " ".join(words[cut:])) for cut in range(len(words))]
    return "\n".join(min(halves, key=lambda pair: max(map(len, pair))))
