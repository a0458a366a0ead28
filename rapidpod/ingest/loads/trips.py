"""Find the run that a count belongs to: by its trip's id, or by line, direction and start time."""

from collections.abc import Set

import numpy as np
import pandas as pd

from rapidpod.compute.arrays import spread
from rapidpod.compute.device import with_columns
from rapidpod.compute.jit import Flags, Int64s
from rapidpod.ingest.ids import why_unmatched
from rapidpod.ingest.limits import MAX_TIME_S
from rapidpod.ingest.loads.grouping import groups
from rapidpod.ingest.loads.places import trip_name
from rapidpod.ingest.loads.rows import TRIP
from rapidpod.ingest.loads.visits import Visits
from rapidpod.ingest.runs import Runs
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples

# Vehicles on a frequency-based trip report when they really set out, which need not be when one of our runs does.
_START_TOLERANCE_S = 1800
# With no trip id the start is all there is to go by, so it must be closer. Tables give it to the minute.
_LINE_TOLERANCE_S, _EXACT_S = 300, 60
_NEARLY_BEST = 0.9
_KEY = [*TRIP, "start_overnight"]


class Trips:
    """The runs of a day, by the names that loads give them. ``source`` names the loads in messages."""

    def __init__(self, runs: Runs, trips: pd.DataFrame, source: str) -> None:
        self._runs, self._trips, self._source = runs, trips, source

    def on_runs(self, table: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
        """A copy of each row of the table for every ``run`` that it may belong to, with its number as ``row``.

        If some have no trip id, `one_run_each` must choose among theirs by the ``key`` and ``gap`` that all then get.
        """
        key, first = groups(table, _KEY)
        keys = table[_KEY].take(first).reset_index(drop=True)
        pairs = self._pairs(keys, findings)
        if pairs.empty:
            raise self._nothing_matches(keys, findings)
        runs_of_key = np.bincount(pairs["key"], minlength=len(keys))
        if (runs_of_key == 1).all():
            row, pair = np.arange(len(table)), key
        else:
            row, rank = spread(runs_of_key[key])
            table, pair = (
                table.take(row).reset_index(drop=True),
                (np.cumsum(runs_of_key) - runs_of_key)[key[row]] + rank,
            )
        added = ["run", "key", "gap"] if "gap" in pairs else ["run"]
        return with_columns(table, row=row, **{name: pairs[name].to_numpy()[pair] for name in added})

    def planned(self, keys: pd.DataFrame) -> Flags:
        """Mark the rows that may belong to a run. One with no start may be any of its line's."""
        keys = keys.reset_index(drop=True)
        planned = keys.index.isin(self._pairs(keys, [])["key"])
        return np.asarray(planned | (keys["start_time"].isna().to_numpy() & (self._lines(keys, [])[0] >= 0)))

    def _pairs(self, keys: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
        keys, named = keys.assign(key=keys.index), keys["trip_id"] != ""
        pairs = self._by_id(keys[named], findings)[["key", "run"]]
        if not named.all():
            pairs = pd.concat([pairs, self._by_line(keys[~named], findings)])
        return pairs.sort_values("key")

    def _by_id(self, keys: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
        names, answers = _run_names(self._trips)
        known = self._runs._feed_trip_ids.union(names.tolist())
        plain = pd.Index(without_prefixes(keys["trip_id"].tolist(), known, "trip", findings), dtype=object)
        keys = keys.assign(name=names.get_indexer(plain))
        lacking = (keys["name"] < 0).to_numpy() & ~plain.duplicated()
        unplanned, elsewhere = (
            keys["trip_id"][lacking],
            np.array([name in known for name in plain[lacking]], dtype=bool),
        )
        unknown, hint = unplanned[~elsewhere], self._hint(unplanned[~elsewhere])
        note_trips(findings, "loads_of_unknown_trips", unknown, "that the timetable does not have", True, hint)
        note_trips(findings, "loads_of_unplanned_trips", unplanned[elsewhere], "of other days or lines", False)
        return _by_start_time(keys.merge(answers, on="name"), self._trips, findings)

    def _hint(self, ids: "pd.Series[str]") -> str:
        known = [*self._trips["feed_trip_id"], *sorted(self._runs._feed_trip_ids)] if len(ids) else []
        return why_unmatched(ids, known, self._source, "trips.txt")

    def _nothing_matches(self, keys: pd.DataFrame, findings: list[Finding]) -> InputError:
        kinds = {finding.kind: finding.count or 0 for finding in findings}
        if (keys["trip_id"] == "").any() or "loads_of_unknown_runs" in kinds:
            reasons = " ".join(finding.message for finding in findings)
            return InputError(f"None of the loads fits a run of {self._runs.date}. {reasons}")
        if elsewhere := kinds.get("loads_of_unplanned_trips"):
            return InputError(
                f"The loads fit {counted(elsewhere, 'trip')} of the timetable, but none that is planned on "
                f"{self._runs.date}. Choose a date (--date) and lines that were counted."
            )
        cure = self._hint(keys["trip_id"]) or " Use the timetable that was in force when the riders were counted."
        return InputError(
            f"No trip id of the loads ({examples(keys['trip_id'])}) is in the timetable "
            f"({examples(self._trips['feed_trip_id'])}).{cure}"
        )

    def _lines(self, keys: pd.DataFrame, findings: list[Finding]) -> tuple[Int64s, Int64s]:
        """A number for the line of each key, or -1, and those of each run: for its route's id, then for its name.

        Agencies use either word for either, so a column is taken for what it fits better.
        """
        (by_id, ids), (by_name, names) = (pd.factorize(self._trips[name]) for name in ("route_id", "line"))
        line, kinds = np.full(len(keys), -1), [(ids, 0), (names, len(ids))]
        for column, choices in ("route_id", kinds), ("line", kinds[::-1]):
            given = pd.Index(without_prefixes(keys[column].tolist(), {*ids, *names}, "line", findings), dtype=object)
            known, offset = max(choices, key=lambda choice: given.unique().isin(choice[0]).sum())
            found = known.get_indexer(given)
            line = np.where((line < 0) & (found >= 0), found + offset, line)
        return line, np.concatenate([by_id, by_name + len(ids)])

    def _by_line(self, keys: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
        """The runs of each key's line and direction that start about then."""
        line, of_runs = self._lines(keys, findings)
        starts, span = self._trips["start_time"].to_numpy(), 4 * MAX_TIME_S
        order = np.argsort(timetable := of_runs * span + np.tile(starts, 2))
        wanted = np.concatenate([line * span + keys[name].to_numpy() for name in ("start_time", "start_overnight")])
        low = np.searchsorted(timetable[order], wanted - _LINE_TOLERANCE_S)
        row, rank = spread(np.searchsorted(timetable[order], wanted + _LINE_TOLERANCE_S, side="right") - low)
        run = order[low[row] + rank] % len(starts)
        # Directions that are not GTFS's 0 and 1, such as 1 and 2 or words, are left for the stops to tell.
        ways = keys["direction"].str.removesuffix(".0")
        usable = ways.isin(["0", "1"]) & (not ways.str.fullmatch(r"[2-9]\d*").any())
        pairs = keys.assign(way=ways.where(usable, "-1").astype(int)).take(row % len(keys)).reset_index(drop=True)
        theirs = self._trips["direction"].to_numpy()[run]
        pairs = pairs.assign(run=run, gap=_gap(pairs, starts[run]))
        pairs = pairs[(pairs["way"] < 0) | (theirs < 0) | (pairs["way"] == theirs)]

        lost = ~keys["key"].isin(pairs["key"]).to_numpy()
        others = keys["route_id"].where(keys["route_id"] != "", keys["line"])[line < 0].unique()
        hint = why_unmatched(others, [*self._trips["route_id"], *self._trips["line"]], self._source, "routes.txt")
        chosen = any(finding.kind == "lines" for finding in self._runs.findings)
        which = "of lines that are not planned"
        note_trips(findings, "loads_of_unplanned_lines", _names(keys[line < 0]), which, bool(hint) or not chosen, hint)
        which = f"whose line and direction have no run that starts within {_LINE_TOLERANCE_S // 60} minutes"
        note_trips(findings, "loads_of_unknown_starts", _names(keys[lost & (line >= 0)]), which, True)
        return pd.DataFrame(pairs[["key", "run", "gap"]])


def one_run_each(counts: pd.DataFrame, visits: Visits, findings: list[Finding]) -> pd.DataFrame:
    """Of the runs that counts with no trip id may belong to, keep the nearest of those that their stops fit."""
    if "gap" not in counts:
        return counts
    unnamed = counts[counts["gap"].notna()]
    fits = unnamed.assign(score=visits.agreement(unnamed)).groupby(["key", "run"], as_index=False)
    pairs = fits.agg(score=("score", "sum"), gap=("gap", "min"))
    pairs = pairs[pairs["score"] >= _NEARLY_BEST * pairs.groupby("key")["score"].transform("max")]
    pairs = pairs[pairs["gap"] == pairs.groupby("key")["gap"].transform("min")]
    unclear = pairs.assign(ends=visits.ends(pairs["run"].to_numpy())).groupby("key")["ends"].transform("nunique") > 1
    pairs, left_out = pairs[~unclear], pairs["key"][unclear]
    keys = unnamed.drop_duplicates("key").set_index("key")
    which = "that fit several runs (add a column direction_id of 0 and 1, or stop_id)"
    note_trips(findings, "loads_of_ambiguous_starts", _names(keys.loc[left_out.unique()]), which, True)
    if matched := pairs["key"].nunique():
        off = _names(keys.loc[pairs["key"][pairs["gap"] >= _EXACT_S].unique()])
        message = f"Matched the loads of {counted(matched, 'trip')} by line, direction and start time"
        message += (
            f", {len(off):,} of them to a run that starts some minutes off: {examples(off)}." if len(off) else "."
        )
        findings.append(Finding("loads_by_line", message, matched))
    chosen = pd.MultiIndex.from_frame(counts[["key", "run"]]).isin(pd.MultiIndex.from_frame(pairs[["key", "run"]]))
    return counts[counts["gap"].isna().to_numpy() | np.asarray(chosen)].reset_index(drop=True)


def _names(keys: pd.DataFrame) -> "pd.Series[str]":
    return pd.Series([trip_name(key) for key in keys[TRIP].to_dict("records")], dtype=str)


def _gap(pairs: pd.DataFrame, starts: Int64s) -> "pd.Series[float]":
    """A clock says 00:10 where a timetable says 24:10. Should both have a run, the plain reading wins."""
    return (pairs["start_time"] - starts).abs().clip(upper=(pairs["start_overnight"] - starts).abs() + 0.5)


def _run_names(trips: pd.DataFrame) -> tuple["pd.Index[str]", pd.DataFrame]:
    """Every id that a run answers to: its own, its feed's, and its own without the start time.

    The frame pairs each ``name``, as a place among those ids, with each ``run``. A ``repeating`` name is that of a
    frequency-based trip, not of one of its runs.
    """
    own, repeats = trips["trip_id"].tolist(), trips["frequency_based"].to_numpy()
    renamed, expanded = np.flatnonzero(trips["feed_trip_id"] != trips["trip_id"]), np.flatnonzero(repeats)
    others = [*trips["feed_trip_id"].take(renamed).tolist(), *(own[run].rpartition("@")[0] for run in expanded)]
    name, names = pd.Index(own + others, dtype=object).factorize()
    run = np.concatenate([trips.index, renamed, expanded])
    answers = pd.DataFrame({"name": name, "run": run, "repeating": repeats[run] & (name != name[run])})
    return names, answers.drop_duplicates(["name", "run"])


def note_trips(
    findings: list[Finding], kind: str, ids: "pd.Series[str]", which: str, warning: bool, hint: str = ""
) -> None:
    if count := ids.nunique():
        message = f"Left out loads for {counted(count, 'trip')} {which}: {examples(ids.unique())}.{hint}"
        findings.append(Finding(kind, message, count, warning))


def without_prefixes(ids: list[str], known: Set[str], noun: str, findings: list[Finding]) -> list[str]:
    """Each id without the agency that SIRI and OneBusAway put in front, as in ``MTA NYCT_123``.

    What the timetable's own ids start with is no agency, lest an unknown ``A_1`` be taken for ``1``.
    """
    parts = {name: name.partition("_") for name in ids if name not in known}
    fitting = {prefix for prefix, _, rest in parts.values() if rest in known}
    if fitting and (agencies := fitting - {name.partition("_")[0] for name in known if "_" in name}):
        stripped = {name: rest for name, (prefix, _, rest) in parts.items() if prefix in agencies}
        prefixes = examples(f"{agency}_" for agency in sorted(agencies))
        message = f"Matched the loads' {noun} ids without their prefix {prefixes}."
        findings.append(Finding(f"{noun}_id_prefixes", message, len(stripped)))
        return [stripped.get(name, name) for name in ids]
    return ids


def _by_start_time(pairs: pd.DataFrame, trips: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """Of a frequency-based trip's runs, keep the nearest to the start time given, or all if none is."""
    if not (repeating := pairs["repeating"]).any():
        return pairs
    run = trips.iloc[pairs["run"].to_numpy()].set_axis(pairs.index)
    gap = _gap(pairs, run["start_time"].to_numpy())
    nearest = gap.index.isin(gap.dropna().groupby([pairs["key"], run["feed"]]).idxmin())
    timed = repeating & pairs["start_time"].notna()
    if count := (ids := pairs["trip_id"][repeating & ~timed]).nunique():
        some = counted(count, "frequency-based trip")
        message = f"Loads with no start_time stand for every run of {some}: {examples(ids)}."
        findings.append(Finding("loads_for_every_run", message, count))
    far = timed & nearest & (gap > _START_TOLERANCE_S)
    note_trips(findings, "loads_of_unknown_runs", pairs["trip_id"][far], "at start times with no run near", True)
    kept: pd.DataFrame = pairs[~timed | (nearest & ~far)]
    return kept
