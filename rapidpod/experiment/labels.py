"""What a comparison varied and measured, in words: for its plots, tables and messages."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rapidpod.support.display import money, percent

# By column: its name for people, and how a value is written.
MEASURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "pods": ("Pods", "{:,.0f}".format),
    "cost": ("Cost of the day ($)", money),
    "cost_without_service": ("Cost of the day, without service ($)", money),
    "gap": ("Gap to the lower bound (% of the cost)", "{:.2%}".format),
    "solve_s": ("Time to solve (s)", "{:,.2f}".format),
    "peak_memory_mb": ("Peak memory (MB)", "{:,.1f}".format),
    "empty_drive_s": ("Empty driving (s)", "{:,.0f}".format),
    "kwh": ("Energy (kWh)", "{:,.0f}".format),
    "riders_over": ("Riders who do not fit", "{:,.0f}".format),
    "on_time": ("Runs on time (%)", percent),
    "wait_s": ("Mean wait for pods (s)", "{:,.0f}".format),
    "left_behind": ("Riders left behind (a day)", "{:,.1f}".format),
    "pod_routes": ("Pod routes", "{:,.0f}".format),
    "h_edges": ("Edges of H", "{:,.0f}".format),
    "g_edges": ("Arcs of G", "{:,.0f}".format),
}


class _Wording(NamedTuple):
    """How a variable reads.

    Attributes:
        given: A phrase around its value.
        unset: The phrase when it is left out, which for most does not mean that there is none.
        unset_cell: The same in one word, under the variable's name.
    """

    given: str
    unset: str
    unset_cell: str = "default"


_WORDINGS = {
    "pod_capacity": _Wording("{} riders", "default capacity"),
    "min_pods": _Wording("trains of at least {}", "default shortest train"),
    "drop_uncounted": _Wording("drop uncounted runs: {}", "drop uncounted runs: default"),
    "fill_uncounted": _Wording("fill uncounted runs: {}", "fill uncounted runs: default"),
    "demand": _Wording("{} times the demand", "demand as counted"),
    "couple_at": _Wording("coupling at {}", "coupling anywhere", "anywhere"),
    "max_pods": _Wording("trains of at most {}", "trains of any length", "unlimited"),
    "keep_coupled_s": _Wording("kept coupled {} s", "not kept coupled"),
    "speed_kph": _Wording("{} km/h empty", "default speed"),
    "congestion": _Wording("congestion {}", "default congestion"),
    "layover_s": _Wording("{} s layover", "no layover", "none"),
    "buffer_s": _Wording("{} s buffer", "no buffer", "none"),
    "spaces": _Wording("spaces for {}", "unlimited spaces", "unlimited"),
    "battery_kwh": _Wording("{} kWh battery", "no battery limit", "none"),
    "kwh_per_km": _Wording("{} kWh/km", "default consumption"),
    "percentile": _Wording("loads at percentile {}", "highest loads"),
    "sites": _Wording("sites from {}", "no sites", "none"),
    "parking": _Wording("parking rates from {}", "no parking table", "none"),
    "travel_times": _Wording("travel times from {}", "no travel table", "none"),
    "fleet_per_day": _Wording("${} a pod", "scenario's fleet cost"),
    "move_per_min": _Wording("${}/min empty", "scenario's move cost"),
    "park_per_min": _Wording("${}/min parked", "scenario's park cost"),
    "service_per_min": _Wording("${}/min in service", "scenario's service cost"),
    "seed": _Wording("seed {}", "scenario's seed"),
}


def value_text(value: object) -> str:
    """A value that was given."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def cell_text(name: str, cell: Any) -> str:
    """A cell of the table, under its column's name."""
    if pd.isna(cell):
        return _WORDINGS[name].unset_cell if name in _WORDINGS else ""
    return MEASURES[name][1](cell) if name in MEASURES else value_text(cell)


def phrase(name: str, cell: Any) -> str:
    """A cell that has to stand alone: ``60 s buffer``, ``coupling anywhere``."""
    if pd.isna(cell):
        return _WORDINGS[name].unset
    return re.sub(r"^\$\d+\.\d\b", r"\g<0>0", _WORDINGS[name].given.format(value_text(cell)))  # $13.70, not $13.7


def in_words(cells: Mapping[str, Any]) -> list[str]:
    """A phrase for each variable."""
    return [phrase(name, cell) for name, cell in cells.items()]
