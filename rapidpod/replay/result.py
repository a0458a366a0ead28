"""What a simulation found, for programs and for people."""

from dataclasses import dataclass

import pandas as pd

from rapidpod.model.delays import Delays
from rapidpod.support.display import Description, as_html, as_text, percent
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation:
    """The result of `simulate`. Its frames are pandas on any device.

    Attributes:
        on_time: The share of runs that leave no stop more than a minute late for want of a pod.
        wait_s: The most by which the want of a pod makes a run late, as a mean over runs and days.
        left_behind: The riders of an average day who find no room, or None without loads.
        by_line: ``line, runs, on_time, wait_s``, and with loads ``left_behind``.
        by_hour: The same for each ``hour`` in which runs start.
        by_day: ``day`` (from 1) and ``on_time``.
        links: The hand-overs of pods that ever held up a run, worst first: ``from_trip, from_line, from_stop`` (empty
            at the start of the day), ``to_trip, to_line, to_stop, departure_time``, ``spare_s`` (the time between the
            two, less the direct drive), ``pods``, ``late`` (the share of days on which the run waited over a minute for
            them) and ``wait_s`` (its mean wait).
        findings: What was assumed or left out of the loads.
    """

    on_time: float
    wait_s: float
    left_behind: float | None
    by_line: pd.DataFrame
    by_hour: pd.DataFrame
    by_day: pd.DataFrame
    links: pd.DataFrame
    findings: tuple[Finding, ...]
    _delays: Delays

    def __repr__(self) -> str:
        return as_text(_describe(self))

    def _repr_html_(self) -> str:
        return as_html(_describe(self))


def bad_day(found: Simulation) -> float:
    """The share on time that one day in twenty does not pass."""
    return float(found.by_day["on_time"].quantile(0.05))


def assumed_delays(delays: Delays) -> str:
    """The model of delays, in words."""
    model = (
        f"times spread by {100 * delays.run_spread:g}% for a run, {100 * delays.move_spread:g}% for an empty drive and "
        f"{100 * delays.day_spread:g}% for a whole day"
    )
    model += f"; {delays.run_delay_s:,} s more for every run" * bool(delays.run_delay_s)
    model += f"; {delays.move_delay_s:,} s more for every empty drive" * bool(delays.move_delay_s)
    model += "; layovers are never cut short" * delays.keep_layover
    return model


def _describe(found: Simulation) -> Description:
    delays, runs = found._delays, counted(int(found.by_line["runs"].sum()), "run")
    facts = [
        ("On time", "leaves no stop more than a minute late for want of a pod"),
        ("Mean wait", f"{found.wait_s:,.0f} s a run"),
    ]
    if delays.days >= 20:
        facts.append(("Bad days", f"one in twenty has {percent(bad_day(found))} or fewer on time"))
    if found.left_behind is not None:
        facts.append(("Left behind", f"{found.left_behind:,.1f} riders on an average day"))
    facts.append(("Assumed", f"{assumed_delays(delays)}; seed {delays.seed}"))
    return Description(
        f"{percent(found.on_time)} of {runs} on time, over {counted(delays.days, 'day')}", facts, found.findings
    )
