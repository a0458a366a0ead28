"""Small plans of every shape that the plots and the report must show, each solved once."""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

import rapidpod as rp
from tests.cases import ROUTE_COLUMNS, problem_of, town

# Each would do harm, or fail to parse, if it were read as HTML, as plotly's markup, as a template or as mathtext.
HTML_NAME = '</script><img src=x onerror="document.title=1"><b>Elm</b> &amp; <a href="x">Oak</a>'
MATH_NAME = r"$\nosuch{$ %{x} ${title}"
LINE = "<i>$x^$</i>"


def street(*, loads=True, **options):
    """Three runs on four stops, ten minutes apart, whose figures are easily checked by hand.

    Run 1 and run 3 go from a to d at 08:00 and 08:10, and run 2 from d to a at 08:40. Run 3 has no count.
    """
    visits = [
        (trip, sequence, stop, *[f"{(start + 10 * sequence) // 60}:{(start + 10 * sequence) % 60:02d}:00"] * 2)
        for trip, start, stops in [("$1^$", 480, "abcd"), ("2", 520, "dcba"), ("3", 490, "abcd")]
        for sequence, stop in enumerate(stops)
    ]
    tables = {
        "agency": {"agency_name": ["Synthetic"], "agency_timezone": "UTC"},
        "calendar_dates": {"service_id": ["day"], "date": "20250304", "exception_type": 1},
        "routes": {"route_id": ["r"], "route_short_name": LINE, "route_type": 3},
        "trips": {"trip_id": ["$1^$", "2", "3"], "route_id": "r", "service_id": "day"},
        "stops": {
            "stop_id": list("abcd"),
            "stop_name": ["Łódź Café", MATH_NAME, HTML_NAME, ""],
            "stop_lat": [40.0, 40.01, 40.01, 40.02],
            "stop_lon": [-74.0, -74.0, -73.99, -73.99],
        },
        "stop_times": pd.DataFrame(
            visits, columns=["trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time"]
        ),
    }
    if loads is True:
        loads = pd.DataFrame({"trip_id": ["$1^$"] * 3 + ["2"] * 3, "stop_sequence": [0, 1, 2] * 2})
        loads["load"] = [10, 40, 10, 0, 0, 20]
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            pd.DataFrame(table).to_csv(Path(folder, f"{name}.txt"), index=False)
        return rp.Problem.from_runs(rp.read_gtfs(folder, device="cpu"), loads=loads, **options)


@cache
def _town():
    with tempfile.TemporaryDirectory() as folder:
        return town(folder, lines=4, stops_per_line=8, headway_min=30, peak_load=70)


def _table(**options):
    routes = [("a", 3600, "b", 4000), ("c", 4500, "a", 5000), ("b", 3700, "c", 6000)]
    return problem_of(routes, {("a", "b"): 60, ("b", "c"): 90, ("a", "c"): 120}, **options)


def _places(ids, lon):
    return pd.DataFrame({"stop_id": list(ids), "stop_lat": -17.0, "stop_lon": lon})


def _with_sites():
    """Pods leave their depot before midnight, and of two that wait at b, one has to cruise."""
    routes = [("a", 60, "b", 700), ("b", 9000, "a", 9600)] * 2
    sites = _places(["a", "b", "yard"], [20.0, 20.01, 20.1]).assign(
        stop_name=["", MATH_NAME, HTML_NAME], depot=[0, 0, 1], spaces=[0, 1, 9]
    )
    problem = problem_of(
        routes, {("a", "b"): 3600, ("a", "yard"): 3660, ("b", "yard"): 7000}, sites=sites, layover_s=60
    )
    return rp.solve(problem, rp.Costs(park_per_min=0.01))


def _with_batteries():
    """Two pods of 10 kWh use 8 and 6 by 10:00, charge at 2 kW until they are full, and use 9 and 8 by 22:00."""
    routes = pd.DataFrame(
        [("a", "06:00:00", "a", "10:00:00", km) for km in (8, 6)]
        + [("a", "17:00:00", "a", "22:00:00", km) for km in (9, 8)],
        columns=[*ROUTE_COLUMNS, "km"],
    )
    sites = _places("a", 20.0).assign(stop_name=HTML_NAME + MATH_NAME, depot=1, kw=2, plugs=2)
    problem = rp.Problem.from_routes(routes, stops=_places("a", 20.0), sites=sites, battery_kwh=10, kwh_per_km=1)
    return rp.solve(problem, rp.Costs(park_per_min=0))


_RECIPES = {
    "batteries": _with_batteries,
    "sites": _with_sites,
    "town": lambda: rp.solve(_town()),
    "cruising": lambda: rp.solve(_town(), rp.Costs.scenario("S4")),
    "street": lambda: rp.solve(street()),
    "no loads": lambda: rp.solve(street(loads=None, layover_s=900)),
    "no least pod": lambda: rp.solve(street(min_pods=0)),
    "no places": lambda: rp.solve(_table(layover_s=30), method="integrated", step_s=70),
    "some places": lambda: rp.solve(_table(stops=_places("ab", [179.99, -179.99])), method="hierarchical"),
    "one route": lambda: rp.solve(rp.Problem.from_routes(_table().routes[:1], stops=_places("ab", 20.0))),
}
SHAPES = list(_RECIPES)
UNDER_RULES = {"short trains": {"max_pods": 2}, "rules without loads": {"loads": None, "demand": 2}}  # of the street


@cache
def plan_of(shape):
    return rp.solve(street(**UNDER_RULES[shape])) if shape in UNDER_RULES else _RECIPES[shape]()
