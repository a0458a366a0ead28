"""The plot of a comparison's table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rapidpod.experiment.growth import power_law
from rapidpod.experiment.labels import MEASURES
from rapidpod.experiment.row_names import name_rows
from rapidpod.experiment.variations import VARIABLES
from rapidpod.report.plots import canvas
from rapidpod.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CASE = ["network", "pod_capacity", "scenario", "method", "step_s"]
_SCALES = {"gap": 100, "on_time": 100}  # shares are drawn as percentages
_TRADED = ("on_time", "wait_s", "left_behind")
_COLOURS = {"exact": canvas.INK, "integrated": "#2a6fb0", "hierarchical": "#ee9b1a", "capped": "#b5306f"}
_COLOURS |= {"electric": "#7a4fbf"}
_MARKERS = "os^Dv"
_MOST_LABELS = 80


def comparison(table: pd.DataFrame, *, value: str = "gap", against: str | None = None, ax: Axes | None = None) -> Axes:
    """One column of `compare`'s table: a row for each problem and its rates, a mark for each method and step.

    Args:
        table: The result of `compare`, or some of its rows.
        value: The column to show, such as ``pods``, ``cost``, ``gap``, ``solve_s`` or ``peak_memory_mb``.
        against: A column such as ``g_edges`` or ``pod_routes``. The plot is then of ``value`` against it, on
            logarithmic axes, for the cases in which both are above zero, with a power law fitted to each method that
            has three sizes. Against ``on_time``, ``wait_s`` or ``left_behind`` the axes are linear, and lines follow
            the variable that moves it most.
        ax: Where to draw.

    Raises:
        InputError: The table is no comparison, or lacks such a column of numbers.
    """
    if not isinstance(table, pd.DataFrame) or not {*_CASE} <= {*table.columns} or table.empty:
        raise InputError("This plot needs the table that compare returns, with at least one row.")
    cases = table[[name for name in table if name in (*_CASE, *VARIABLES)]].assign(value=_numbers(table, value))
    if value == "cost" and "service_cost" in table and not table["service_cost"].any():
        value = "cost_without_service"
    if against is None:
        return _by_setting(cases, value, ax)
    ax, cases = canvas.open_axes(ax, (8, 4.5)), cases.assign(size=_numbers(table, against))
    if against in _TRADED:
        return _trade_off(cases, value, against, ax)
    for look, own in _series(cases[(cases["value"] > 0) & (cases["size"] > 0)]):
        ax.scatter(own["size"], own["value"], alpha=0.8, **look)
    for method, own in cases.groupby("method", sort=False):
        if law := power_law(own["size"], own["value"]):
            ends = own["size"][(own["size"] > 0) & (own["value"] > 0)].agg(["min", "max"]).to_numpy()
            label = f"{method}: {law.coefficient:.2g} $x^{{{law.exponent:.2f}}}$, $R^2$ = {law.r_squared:.2f}"
            ax.plot(ends, law.coefficient * ends**law.exponent, "--", color=_colour(method), linewidth=1, label=label)
    if ax.collections:
        ax.set(xscale="log", yscale="log")
        _short_ticks(ax)
    ax.set(xlabel=_name(against), ylabel=_name(value))
    ax.grid(alpha=0.3)
    return _finish(ax, f"{_name(value).partition(' (')[0]} by size")


def _short_ticks(ax: Axes) -> None:
    """Within a few decades the minor ticks are labelled too, and as powers of ten would run into each other."""
    from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.xaxis.set_major_formatter(EngFormatter(sep="") if low >= 1 else "{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def _numbers(table: pd.DataFrame, column: str) -> pd.Series[float]:
    choices = [name for name in table.select_dtypes("number") if name not in (*_CASE, *VARIABLES)]
    if column not in choices:
        raise InputError(f"The table has no column of numbers {column!r}. Choose among {', '.join(map(str, choices))}.")
    return table[column].astype(np.float64) * _SCALES.get(column, 1)


def _name(column: str) -> str:
    return MEASURES.get(column, (column,))[0]


def _colour(method: object) -> str:
    return _COLOURS.get(str(method), "#2e8b6b")


def _series(cases: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """The cases of each method and step, with their look: a colour for the method, and a shape for the step."""
    series, steps = [], sorted(cases["step_s"].dropna().unique())
    for (method, step), own in cases.fillna({"step_s": 0}).groupby(["method", "step_s"], sort=False):
        look = {
            "label": f"{method}, {step:.0f} s" if step else method,
            "color": _colour(method),
            "marker": _MARKERS[steps.index(step) % len(_MARKERS)] if step else "P",
        }
        series.append((look, own))
    return series


def _by_setting(cases: pd.DataFrame, value: str, ax: Axes | None) -> Axes:
    row, names = name_rows(cases)
    series, labelled = _series(cases.assign(row=row)), len(cases) <= _MOST_LABELS
    lines = max(name.count("\n") + 1 for name in names)
    height = len(names) * max(0.18 * lines, 0.15 + len(series) * (0.14 if labelled else 0.03))
    ax = canvas.open_axes(ax, (9, 1.2 + float(np.clip(height, 0.18 * len(series), 60))))
    for number, (look, own) in enumerate(series):
        places = own["row"] + 0.85 * ((number + 0.5) / len(series) - 0.5)
        ax.scatter(own["value"], places, s=28 if labelled else 14, clip_on=False, zorder=3, **look)
        for amount, place in zip(own["value"], places, strict=True):
            if np.isnan(amount):
                note = f"{look['label']}: no result"
                ax.text(0.01, place, note, transform=ax.get_yaxis_transform(), va="center", size=7, color=look["color"])
            elif labelled:
                text = MEASURES[value][1](amount / _SCALES.get(value, 1)) if value in MEASURES else f"{amount:,.10g}"
                ax.annotate(text, (amount, place), xytext=(6, 0), textcoords="offset points", va="center", size=8)
    for stripe in range(0, len(names), 2):
        ax.axhspan(stripe - 0.5, stripe + 0.5, color="#f1f3f6", zorder=0)
    ax.set_yticks(range(len(names)), names)
    canvas.keep_literal(ax.get_yticklabels())
    most = cases["value"].max()
    ax.set(xlim=(0, 1.16 * most if most > 0 else 1), ylim=(len(names) - 0.5, -0.5), xlabel=_name(value))
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.grid(axis="x", alpha=0.3)
    return _finish(ax, _name(value).partition(" (")[0])


def _trade_off(cases: pd.DataFrame, value: str, against: str, ax: Axes) -> Axes:
    differing = [name for name in cases if name in VARIABLES and cases[name].nunique(dropna=False) > 1]
    row, names = name_rows(cases, always=())
    cases = cases.assign(name=np.array(names)[row]).dropna(subset=["value", "size"])
    differing.sort(key=lambda name: cases.groupby(name, dropna=False)["size"].mean().std())
    for look, own in _series(cases):
        ax.scatter(own["size"], own["value"], zorder=3, **look)
        for _, line in own.groupby(["network", "scenario", *differing[:-1]], dropna=False):
            line = line.sort_values(differing[-1:] or "size")
            ax.plot(line["size"], line["value"], color=look["color"], linewidth=1, alpha=0.35)
    # Each setting is named once, towards the middle, and those that coincide share a label.
    middle = (cases["size"].min() + cases["size"].max()) / 2
    for _, alike in list(cases.drop_duplicates("name").groupby(["size", "value"]))[:_MOST_LABELS]:
        point = (alike["size"].iloc[0], alike["value"].iloc[0])
        right = point[0] <= middle
        above = right != (against == "on_time")  # which is the side that its line leaves free
        label = ax.annotate(
            "\n".join(alike["name"]), point, (6 if right else -6, 4 if above else -4), textcoords="offset points"
        )
        label.set(size=8, ha="left" if right else "right", va="bottom" if above else "top")
        canvas.keep_literal([label])
    ax.margins(0.05, 0.1)
    ax.set(xlabel=_name(against), ylabel=_name(value))
    ax.locator_params(axis="y", integer=value == "pods")
    ax.grid(alpha=0.3)
    return _finish(ax, f"{_name(value).partition(' (')[0]} against {_name(against).partition(' (')[0].lower()}")


def _finish(ax: Axes, title: str) -> Axes:
    """The legend goes beside the axes, as it may have more entries than fit above."""
    if ax.collections:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small", handletextpad=0.2)
    ax.set_title(title, loc="left", fontweight="bold", fontsize="medium")
    return ax
