"""The tables that make places special: parking rates, and sites with their spaces, depots and chargers."""

import pandas as pd

from rapidpod.ingest.ids import why_unmatched
from rapidpod.ingest.stops import NO_PLACE, SAME_PLACE_M, STOP_COLUMNS, metres_between, read_stops
from rapidpod.ingest.tables.spellings import KILOWATTS, PER_MINUTE
from rapidpod.ingest.tables.table import Table
from rapidpod.model.rules import MAX_SPACES
from rapidpod.model.sites import SITE_COLUMNS
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.wording import counted, examples, file_name

PARKING_COLUMNS = ("stop_id", "cost_per_min")
SITES_COLUMNS = (*PARKING_COLUMNS, "spaces", "depot", "kw", "plugs")

_YES, _NO = ("1", "1.0", "yes", "true"), ("0", "0.0", "no", "false", "")
_NEW_SITE = " Correct it, or give stop_lat and stop_lon for a new site."
_MOST_KW = 10_000


def with_parking(stations: pd.DataFrame, known: pd.DataFrame, table: Table, findings: list[Finding]) -> pd.DataFrame:
    """The stations, with the table's rates and the places that it adds."""
    rates = pd.DataFrame({"park_per_min": table.numbers("cost_per_min", low=0, unit=PER_MINUTE)})
    listed = _listed(table, rates, known, "another rate", findings)
    added = listed.index.difference(stations.index)
    more = f", and adds {counted(len(added), 'parking site')}" if len(added) else ""
    message = (
        f"{file_name(table.name)} gives parking rates for {len(listed) - len(added):,} of the "
        f"{counted(len(stations), 'stop')} where routes start or end{more}."
    )
    findings.append(Finding("parking", message, len(listed)))
    return _joined(stations, listed)


def with_sites(stations: pd.DataFrame, known: pd.DataFrame, table: Table, findings: list[Finding]) -> pd.DataFrame:
    """The stations, with the table's sites. A blank cell leaves what was known of a station."""
    if not any(column in table for column in SITES_COLUMNS[1:]):
        raise InputError(
            f"{table.name} says nothing of its sites: {table.described}. "
            f"Add one or more of {', '.join(SITES_COLUMNS[1:])}."
        )
    answer = pd.Series(table.text("depot"), dtype=str).str.casefold()
    table.refuse(~answer.isin(_YES + _NO).to_numpy(), "depot", "is neither yes nor no. Write 1, yes, 0 or no.")
    values = pd.DataFrame(
        {
            "park_per_min": table.numbers("cost_per_min", missing=True, low=0, unit=PER_MINUTE),
            "spaces": table.numbers("spaces", missing=True, low=0, high=MAX_SPACES, whole=True),
            "depot": answer.isin(_YES).to_numpy(),
            "kw": table.numbers("kw", missing=True, low=0, high=_MOST_KW, unit=KILOWATTS),
            "plugs": table.numbers("plugs", missing=True, low=0, high=MAX_SPACES, whole=True),
        }
    )
    unpowered = ((values["plugs"] > 0) & values["kw"].isna()).to_numpy()
    table.refuse(unpowered, "plugs", "stands beside no power. Give kw, the charging power for each pod.")
    listed = _listed(table, values, stations.combine_first(known)[list(known)], "other values", findings)
    listed["park_per_min"] = listed["park_per_min"].fillna(stations["park_per_min"])
    findings += _site_findings(table, listed)
    return _joined(stations, listed)


def _site_findings(table: Table, listed: pd.DataFrame) -> list[Finding]:
    name = file_name(table.name)
    parts = {
        "depot": listed["depot"],
        "limit on spaces": listed["spaces"].notna(),
        "charger": (listed["kw"] > 0) & (listed["plugs"] != 0),
    }
    having = ", ".join(f"{has.sum():,} with a {what}" for what, has in parts.items() if has.any())
    message = f"{name} lists {counted(len(listed), 'site')}{': ' if having else ''}{having}."
    misspelt = table.near_misses(SITES_COLUMNS)
    if unread := [column for column in table.others((*SITES_COLUMNS, *STOP_COLUMNS)) if column not in misspelt]:
        message += f" Columns that are not read: {examples(unread, 6)}."
    findings = [Finding("sites", message, len(listed))]
    if misspelt:
        columns = ", ".join(f"{theirs!r} (for {ours}?)" for theirs, ours in misspelt.items())
        message = f"{name} has columns that were not read: {columns}. Rename any that should be."
        findings.append(Finding("sites_columns", message, len(misspelt), warning=True))
    return findings


def _listed(
    table: Table, values: pd.DataFrame, known: pd.DataFrame, difference: str, findings: list[Finding]
) -> pd.DataFrame:
    """Each row's place and values, once, by id. An id is a known stop, or a new place with coordinates."""
    ids = pd.Index(table.ids("stop_id"))
    rows = values.assign(stop_id=ids)
    torn = (rows["stop_id"].duplicated() & ~rows.duplicated()).to_numpy()
    table.refuse(torn, "stop_id", f"is listed again with {difference}. Delete one of its rows.")
    own = read_stops(table, findings)
    nowhere = ~ids.isin(known.index) & ids.isin(own.index[own["stop_lat"].isna()])
    given = ids.isin(ids[(table.text("stop_lat") != "") | (table.text("stop_lon") != "")])
    table.refuse(nowhere & given, "stop_id", f"is a new site, but its place is partly {NO_PLACE}. Correct it.")
    hint = why_unmatched(ids[nowhere], known.index, table.name, "the stops")
    table.refuse(nowhere, "stop_id", f"is no known stop.{hint or _NEW_SITE}")
    totals = ~ids.isin(known.index) & ids.str.casefold().isin(["total", "totals", "sum"])
    table.refuse(totals, "stop_id", "looks like a row of totals. Delete the row, or give the site another id.")
    theirs = known.reindex(own.index)
    apart = metres_between(own["stop_lat"], own["stop_lon"], theirs["stop_lat"], theirs["stop_lon"]) > SAME_PLACE_M
    complaint = "is the id of a stop in another place. Give the site an id of its own, or leave its place blank."
    table.refuse(ids.isin(own.index[apart]), "stop_id", complaint)
    return theirs.mask(theirs == "").fillna(own).join(rows.drop_duplicates().set_index("stop_id"))


def _joined(stations: pd.DataFrame, listed: pd.DataFrame) -> pd.DataFrame:
    listed = listed.assign(**{name: blank for name, blank in SITE_COLUMNS.items() if name not in listed})
    unlisted = stations.drop(index=listed.index, errors="ignore")
    everywhere = pd.concat([listed, unlisted]) if len(unlisted) else listed
    return everywhere.loc[sorted(everywhere.index), list(stations)]
