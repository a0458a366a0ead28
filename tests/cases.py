"""Small problems for tests: named ones, and seeded random ones that are full of awkward cases."""

import numpy as np
import pandas as pd

import rapidpod as rp

ROUTE_COLUMNS = ["start_stop", "start_time", "end_stop", "end_time"]
RATES = [0.0, 0.01, 0.02, 0.03, 0.05, 0.6]


def problem_of(routes, travel, parking=None, **options):
    """Routes are rows, which may end with their km. Travel times hold both ways unless the way back is listed."""
    both_ways = {(b, a): seconds for (a, b), seconds in travel.items()} | travel
    if parking:
        options["parking"] = pd.DataFrame(parking.items(), columns=["stop_id", "cost_per_min"])
    return rp.Problem.from_routes(
        pd.DataFrame(routes, columns=[*ROUTE_COLUMNS, "km"][: len(routes[0])]),
        travel_times=pd.DataFrame(
            [(*pair, s) for pair, s in both_ways.items()], columns=["from_id", "to_id", "seconds"]
        ),
        **options,
    )


def papers_four_runs():
    """The ten pod routes of the paper's second figure, in minutes after 13:00, on stations two minutes apart."""
    minutes = [
        *[("s1", 0, "s4", 7)] * 2,
        ("s1", 0, "s2", 2),
        ("s1", 18, "s4", 25),
        ("s1", 18, "s2", 20),
        ("s5", 13, "s7", 24),
        ("s6", 17, "s3", 20),
        ("s5", 3, "s7", 14),
        ("s5", 3, "s3", 10),
        ("s6", 7, "s3", 10),
    ]
    routes = [(a, 46_800 + 60 * start, b, 46_800 + 60 * end) for a, start, b, end in minutes]
    return problem_of(routes, {(f"s{a}", f"s{b}"): 120 * (b - a) for a in range(1, 8) for b in range(a + 1, 8)})


def random_case(seed, *, routes=12, stations=6, span=200):
    """A problem and costs with ties, routes of no length, stops that share a place, one-way times and zero rates."""
    random = np.random.default_rng(seed)
    count, names = random.integers(1, routes + 1), [f"s{n}" for n in range(random.integers(1, stations + 1))]
    tick = random.choice([1, 1, 5, 10])
    start = 3600 + tick * random.integers(0, span // tick, count)
    table = pd.DataFrame(
        {
            "start_stop": random.choice(names, count),
            "start_time": start,
            "end_stop": random.choice(names, count),
            "end_time": start + tick * random.integers(0, max(2, span // 5 // tick), count),
        }
    )
    north, east = random.integers(0, 4, (2, len(names))) * span / 1e6 * random.choice([1, 3])
    options = {
        "stops": pd.DataFrame({"stop_id": names, "stop_lat": 40 + north, "stop_lon": -74 + east}),
        "layover_s": int(random.choice([0, 0, 3, 10])),
    }
    if random.random() < 0.6:
        options["parking"] = pd.DataFrame({"stop_id": names, "cost_per_min": random.choice(RATES, len(names))})
    if len(names) > 1 and random.random() < 0.5:
        pairs = [(a, b, random.integers(1, span // 4)) for a in names for b in names if a != b]
        options["travel_times"] = pd.DataFrame(pairs, columns=["from_id", "to_id", "seconds"])
    costs = rp.Costs(
        fleet_per_day=random.choice([0, 0.01, 0.05, 13.7]),
        move_per_min=random.choice(RATES),
        park_per_min=random.choice(RATES),
    )
    return rp.Problem.from_routes(table, **options), costs


def town(folder, **options):
    gtfs, loads = rp.demo_town(folder, **options)
    return rp.Problem.from_runs(rp.read_gtfs(gtfs), loads=loads)


def route_table(data, name, parking=None):
    """One of the real tables of routes, with the stops beside it and perhaps a parking file."""
    file = data / name
    return rp.Problem.from_routes(file, stops=file.parent / "stops.txt", parking=parking and file.parent / parking)
