"""The plan: what every pod does all day, what that costs, and the proof."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import group_ends
from rapidpod.compute.device import Frame, choose_device, device_of, host_frame
from rapidpod.model.legs import SERVICE, counting_as
from rapidpod.plan.energy import energy_of
from rapidpod.plan.loading import load_plan
from rapidpod.plan.record import Record, gap_of, pod_table
from rapidpod.plan.stations import station_table
from rapidpod.plan.store import save_plan
from rapidpod.plan.summary import describe_plan
from rapidpod.support.display import as_html, as_text
from rapidpod.support.files import PathArg

INTERVAL_KINDS = ("initial", "repositioning", "terminal")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Record):
    """The result of `solve`, whatever the method. Frames are cuDF on a GPU and pandas otherwise.

    Attributes:
        problem: What was planned.
        costs: The rates that were used.
        method: The method that made the plan.
        step_s: The grid's step, or None for ``exact`` and ``electric``.
        device: ``"cpu"`` or ``"gpu"``: the device that it was solved with.
        legs: Each pod's day in order, without gaps: ``pod`` (from 1), ``kind`` (service, move, park or charge),
            ``from_stop, to_stop, start_time, end_time`` (seconds), ``trip_id, cost, line``, ``route`` (the row of
            ``problem.routes``, -1 outside service), ``cruise_s``, ``km`` and, with a battery, ``kwh_left``.
        pods: The size of the fleet.
        cost: ``total``, and its parts ``fleet``, ``move``, ``park`` and ``service``, which is 0 unless it has a rate.
        empty_drive_s: All time in move legs, cruising included.
        cruise_s: The part of it beyond the travel times, driven because parking would cost more or has no space.
        lower_bound: A proven cost that no plan undercuts. Only ``exact`` and ``electric`` give one.
        stopped_early: Whether a time limit or gap ended the search. Even at the least cost, the plan may then drive
            more than it need.
    """

    @property
    def gap(self) -> float | None:
        """The most that another plan could save, as a share of this one's cost: 0 when it is proven cheapest."""
        return gap_of(self)

    @cached_property
    def by_pod(self) -> Frame:
        """One row per pod: ``pod, routes, service_s, move_s, cruise_s, park_s, cost`` (with the fleet's) and ``km``.

        With a battery, ``charge_s`` follows ``park_s`` and is no part of it. Last come ``kwh_used``, ``kwh_charged``
        during the day, ``kwh_lowest``, and ``kwh_left`` at its end.
        """
        return device_of(self.legs).frame(pod_table(self))

    @cached_property
    def by_station(self) -> Frame:
        """One row per station, with ``stop_id, stop_name, depot``, its ``spaces`` (missing if unlimited), and its day.

        ``peak`` is the most pods that hold a space at once, overnight included; a layover or a buffer holds none.
        ``hours_parked`` sums their time, ``hours_full`` is the time with no space free, and ``hours_cruising`` sums
        that of pods that cruise there instead. A depot has ``pods_sent``, and needs ``extra_pods_for_tomorrow`` if too
        few are back in time to repeat the day. ``space_saves_at_most`` is a proven limit on what one more space there,
        and there alone, would take off this plan's cost.

        With a battery, a site has its ``kw`` and ``plugs``, and the day's ``kwh_charged`` and ``peak_kw``. A depot's
        pods come back lacking ``kwh_to_refill``, and `charging` refills them with ``hours_to_spare``, or else leaves
        ``pods_not_refilled``. ``peak_kw_with_night`` is the most that the site draws if the day repeats.
        """
        return device_of(self.legs).frame(station_table(self).copy())

    @cached_property
    def charging(self) -> Frame:
        """One row per spell in which a pod draws power: ``pod, stop_id, start_time, end_time, kw, kwh, overnight``.

        Those ``overnight`` are no legs of the plan. They refill pods for the same day 24 hours on: each plugs in when
        it is back at a depot, or once those before it leave a plug free, and gives way to the day's own charges.
        """
        return device_of(self.legs).frame(energy_of(self).charging.copy())

    @cached_property
    def power(self) -> Frame:
        """`charging` by site and quarter of an hour, on the 24-hour clock of a day that repeats.

        The columns are ``stop_id, start_time``, ``kwh_charged`` by the day's legs, ``kwh_overnight``, and the
        ``peak_kw`` of both together. Sites where no pod charges are left out.
        """
        return device_of(self.legs).frame(energy_of(self).power())

    @cached_property
    def intervals(self) -> Frame:
        """One row per idle interval: ``pod, kind, start_time, end_time``.

        ``kind`` is initial (before a pod's first route), repositioning (between two) or terminal (after its last).
        Intervals of no length are included, so there are as many rows as routes and pods together.
        """
        legs = host_frame(self.legs)
        served = legs[counting_as(legs, SERVICE)]
        pod, start, end = (served[name].to_numpy() for name in ("pod", "start_time", "end_time"))
        first, last = group_ends(pod)
        initial, repositioning, terminal = INTERVAL_KINDS
        before = {
            "pod": pod,
            "kind": np.where(first, initial, repositioning),
            "start_time": np.where(first, legs["start_time"].min(), np.roll(end, 1)),
            "end_time": start,
        }
        after = {"pod": pod[last], "kind": terminal, "start_time": end[last], "end_time": legs["end_time"].max()}
        table = pd.concat([pd.DataFrame(before), pd.DataFrame(after)])
        return device_of(self.legs).frame(table.sort_values(["pod", "start_time"], ignore_index=True))

    def interval_stats(self) -> pd.DataFrame:
        """The paper's table of interval durations: count, then mean, spread and quartiles in hours, for each kind."""
        intervals = host_frame(self.intervals)
        hours = (intervals["end_time"] - intervals["start_time"]) / 3600
        table = hours.groupby(intervals["kind"]).describe().reindex(list(INTERVAL_KINDS))
        return table.fillna({"count": 0}).astype({"count": np.int64})

    def save(self, folder: PathArg) -> Path:
        """Write the plan, with all that is needed to check it later, and return the folder.

        The folder appears whole or not at all. It replaces an earlier plan, but never anything else.
        """
        return save_plan(self, folder)

    @staticmethod
    def load(folder: PathArg, *, device: str = "auto") -> Plan:
        """Open a saved plan on any device. This reads it; `verify` checks it."""
        return Plan(**vars(load_plan(folder, choose_device(device))))

    def __repr__(self) -> str:
        return as_text(describe_plan(self))

    def _repr_html_(self) -> str:
        return as_html(describe_plan(self))
