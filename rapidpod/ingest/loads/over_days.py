"""Combine days once their counts are on the timetable, where every name of one stretch has become the same.

The ``days`` of `Loads` hold each day's highest count for each ``row`` of its table. A ``day`` is a date in days since
1970, or a negative number for one with no date. Other columns are there only if some count needs them:

- ``seen``: a moment, where the date is only a guess from it
- ``start_at``: the moment at which the trip starts
- ``bus``: a number for the vehicle, where a trip has several. Its last digit tells the kind of source.
"""

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import spread
from rapidpod.ingest.loads.grouping import groups, largest
from rapidpod.ingest.loads.notes import OF_DAYS, days_findings
from rapidpod.ingest.loads.rows import VALUES
from rapidpod.ingest.loads.visits import Visits
from rapidpod.ingest.service_day import ServiceDays
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples

_DAY = ["day", "undated_start"]


def with_local_starts(
    table: pd.DataFrame, days: pd.DataFrame, zone: ServiceDays, findings: list[Finding]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the table a row for each start on the timetable's clock, where the source has a timestamp."""
    if "start_at" not in days:
        return table, days
    row, moments = days["row"].to_numpy(), days["start_at"].to_numpy()
    starts = {name: table[name].to_numpy()[row] for name in ("start_time", "start_overnight")}
    stamped = ~np.isnan(moments)
    if zone.known:
        named = days["day"].where(days["seen"].isna()) if "seen" in days else days["day"]
        clocks = zone.clocks(moments[stamped], named.to_numpy(dtype=np.float64)[stamped])
        starts["start_time"][stamped], starts["start_overnight"][stamped] = clocks
    elif np.isnan(starts["start_time"][stamped]).any():
        message = "The loads have start times in UTC, which were not used. Give agency.txt a valid agency_timezone."
        findings.append(Finding("loads_without_time_zone", message, warning=True))
    elif (moments > 0).any():
        message = "With no valid agency_timezone in agency.txt, the loads' start times were taken to be on its clock."
        findings.append(Finding("loads_on_own_clock", message))
    new_row, first = groups(pd.DataFrame({"row": row, **starts}), ["row", *starts])
    table = table.take(row[first]).reset_index(drop=True).assign(**{name: at[first] for name, at in starts.items()})
    values = {name: largest(days[name].to_numpy(dtype=np.float64), new_row, len(first)) for name in VALUES}
    return table.assign(**values), days.assign(row=new_row)


def over_days(
    placed: pd.DataFrame,
    days: pd.DataFrame,
    percentile: float,
    visits: Visits,
    zone: ServiceDays,
    findings: list[Finding],
) -> pd.DataFrame:
    """The ``load`` and ``pods`` of each ``slot``: a percentile of its highest on each day."""
    places = placed[["row", "run", "slot", "start_time"]]
    recount = "seen" in days or (percentile < 100 and (days["day"] < 0).any())
    if "seen" in days:
        # A count that stands for every run of its trip goes by the middle of them.
        scheduled = pd.Series(visits.scheduled(placed)).groupby(placed["row"].to_numpy()).agg(["min", "max"])
        middle = scheduled.mean(axis=1).reindex(days["row"]).to_numpy()
        day = zone.day(days["seen"].to_numpy(), middle)
        days = days.assign(day=np.where(np.isnan(day), days["day"], day).astype(np.int32)).drop(columns="seen")
    if "bus" in days:
        places = places.assign(one_run=places.groupby("row")["run"].transform("nunique") == 1)
    counts = days.merge(places, on="row")
    # With no date, a run that is listed with two start times was counted on two days.
    counts["undated_start"] = counts["start_time"].where(counts["day"] < 0).fillna(-1)
    if "bus" in days:
        counts = pd.concat([counts, _buses_together(counts, visits, findings)])
    daily = counts.groupby(["slot", *_DAY], sort=False)[VALUES].max().groupby(level="slot")
    if recount:
        findings[:] = [found for found in findings if found.kind not in OF_DAYS]
        findings += days_findings(max(counts["day"].nunique(), int(daily.size().max())), percentile)
    combined = daily.quantile(percentile / 100).round(9).reset_index()
    return combined.assign(pods=np.ceil(combined["pods"]))


def _buses_together(counts: pd.DataFrame, visits: Visits, findings: list[Finding]) -> pd.DataFrame:
    """The sum over the buses that share a stretch of one run on one day, as pods must carry the riders of all."""
    counts = counts[counts["bus"].notna() & counts["one_run"]]
    # Buses that name different starts made different runs, unless the trip has only one.
    start = counts["start_time"].where(visits.trips["frequency_based"].to_numpy()[counts["run"]]).fillna(-1)
    counts = counts.assign(start=start, source=counts["bus"] % 10, by_stop=counts["slot"] < len(visits.run))
    service = ["run", *_DAY, "start", "source", "by_stop"]
    counts = counts[counts.groupby(service)["bus"].transform("nunique") > 1]
    if counts.empty:
        return counts
    own = counts.groupby([*service, "bus", "slot"], as_index=False)[VALUES].max()
    # Between its counts a bus has the larger of the two, like any run.
    following = own.groupby([*service, "bus"])[["slot", *VALUES]].shift(-1)
    row, rank = spread((following["slot"] - own["slot"]).where(own["by_stop"]).fillna(1).to_numpy(dtype=np.int64))
    values = own[VALUES].to_numpy()[row]
    values = np.where(rank[:, None] > 0, np.fmax(values, following[VALUES].to_numpy()[row]), values)
    own = own.take(row).reset_index(drop=True)
    own[VALUES], own["slot"] = values, own["slot"] + rank
    # A bus that takes over where another ends has the same riders.
    span = own.groupby([*service, "bus"])["slot"]
    begins, ends = own["slot"] == span.transform("min"), own["slot"] == span.transform("max")
    relieved = ends & ~begins & (begins & ~ends).groupby([own[key] for key in [*service, "slot"]]).transform("any")
    stretches = own[~relieved].groupby([*service, "slot"])
    together = stretches[VALUES].sum(min_count=1)[stretches.size() > 1].reset_index()
    if len(trips := visits.trips["trip_id"].take(together["run"].unique())):
        message = f"Added up the riders of several buses that served one run at once, on {counted(len(trips), 'run')}"
        findings.append(Finding("buses_added_up", f"{message}: {examples(trips)}.", len(trips)))
    return together
