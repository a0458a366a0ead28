import pandas as pd
import pytest

import rapidpod as rp
from tests.cases import ROUTE_COLUMNS
from tests.ingest.feeds import finding

STOPS = pd.DataFrame({"stop_id": ["a", "b"], "stop_lat": [40.0, 40.01], "stop_lon": -74.0})
HEADER = "stop_id,stop_lat,stop_lon,depot,spaces"


@pytest.fixture
def with_sites(tmp_path):
    def problem(*lines):
        (tmp_path / "sites.csv").write_text("\n".join(lines))
        routes = pd.DataFrame([("a", 0, "b", 600)], columns=ROUTE_COLUMNS)
        return rp.Problem.from_routes(routes, stops=STOPS, sites=tmp_path / "sites.csv")

    return problem


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["y,,,1,"], "line 2: stop_id 'y' is no known stop. Correct it, or give stop_lat and stop_lon"),
        (["y,40,,1,"], "line 2: stop_id 'y' is a new site, but its place is partly blank"),
        (["y,0,0,1,"], "is a new site, but its place is .*0,0"),
        (["y,40,-74,1,", "y,40.1,-74,1,"], "is a new site, but its place is .*given twice"),
        (["y,40,-74,1,5", "y,40,-74,1,6"], "line 3: stop_id 'y' is listed again"),
        (["a,41,-74,1,"], "is the id of a stop in another place"),
        (["a,,,maybe,"], "depot 'maybe' is neither yes nor no"),
        (["a,,,1,2.5"], "spaces '2.5' is not a whole number"),
        ([], "has no rows"),
    ],
)
def test_a_bad_table_gets_its_cause_and_cure(with_sites, rows, message):
    with pytest.raises(rp.InputError, match=f"sites.csv.*{message}"):
        with_sites(HEADER, *rows)


def test_no_column_is_passed_over_in_silence(with_sites):
    said = " ".join(repr(with_sites("stop_id,Stop_Name,depot,capacity,plug", "a,Yard,1,5,2")).split())
    assert "Columns that are not read: 'capacity'." in said
    assert "'plug' (for plugs?)" in said
    assert "not read" not in repr(with_sites(HEADER, "a,,,1,"))


def test_a_site_given_twice_close_by_is_noted(with_sites):
    assert (
        "first place holds: 'y'"
        in finding(with_sites(HEADER, "y,40,-74,1,", "y,40.0001,-74,1,"), "stops_twice").message
    )


@pytest.mark.parametrize("place", ["40,74", "-74,40"])
def test_a_depot_on_another_continent_is_refused_before_the_day_widens_to_months(with_sites, place):
    with pytest.raises(rp.InputError, match=r"Depot 'y' is [\d,]+ hours' drive .* lost minus sign"):
        rp.solve(with_sites(HEADER, "a,,,1,", f"y,{place},1,"))
