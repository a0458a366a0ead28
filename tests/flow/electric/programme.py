"""Tiny problems with batteries, and an integer programme that solves them exactly, second by second.

Here a pod uses 1 kWh in a second of driving, so all amounts are small whole numbers.
"""

import itertools
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

import rapidpod as rp
from tests.cases import problem_of

KW = 3600  # adds 1 kWh a second


def electric_problem(routes, travel, sites=None, **options):
    """Like `problem_of`, with rows that end with their kWh."""
    names = sorted({*itertools.chain(*travel), *(row[end] for row in routes for end in (0, 2))})
    if sites:
        options["sites"] = pd.DataFrame([{"stop_id": name, **site} for name, site in sites.items()])
    stops = pd.DataFrame({"stop_id": names, "stop_lat": 40 + np.arange(len(names)) / 100, "stop_lon": -74.0})
    rows = [(*row, kwh / 100) for *row, kwh in routes]
    return problem_of(rows, travel, stops=stops, speed_kph=36, kwh_per_km=100, **options)


def tiny_case(seed, routes=6, span=30):
    """A problem and costs, with or without depots, spaces, plugs, layovers, buffers and parking dearer than driving."""
    random = np.random.default_rng(seed)
    names = list("abcd")[: random.integers(2, 5)]
    starts = 100 + random.integers(0, span, routes)
    rows = [
        (random.choice(names), start, random.choice(names), start + random.integers(1, 5), random.integers(2, 8))
        for start in starts
    ]
    travel = {pair: random.integers(1, 4) for pair in itertools.permutations(names, 2)}
    depots = random.integers(0, 3)
    sites = {}
    for place, name in enumerate(names):
        site = {"depot": int(place < depots), "cost_per_min": random.choice([0, 0, 30, 30, 90])}
        if place < depots and random.random() < 0.4:
            site["spaces"] = random.integers(routes // 2, routes)
        if random.random() < 0.5:
            site |= {"kw": KW * random.integers(1, 3), "plugs": random.choice([1, 1, None])}
        sites[name] = site
    problem = electric_problem(
        rows,
        travel,
        sites,
        battery_kwh=int(random.integers(9, 16)),
        spaces=random.choice([None, None, 0, 1]),
        layover_s=random.choice([0, 0, 1]),
        buffer_s=random.choice([0, 0, 1]),
    )
    return problem, rp.Costs(fleet_per_day=random.choice([5, 100]), move_per_min=60)


class Programme:
    """Variables by name, and rows of the form ``low <= sum <= high``."""

    def __init__(self):
        self.cost, self.top, self.rows = defaultdict(float), {}, []

    def row(self, terms, low=-np.inf, high=0):
        self.rows.append((list(terms), low, high))

    def least(self):
        """Variables are 0 or 1, except those with a ``top``."""
        names = dict.fromkeys([*self.cost, *(name for terms, _, _ in self.rows for name, _ in terms)])
        column = {name: index for index, name in enumerate(names)}
        cells = [(row, column[name], value) for row, (terms, _, _) in enumerate(self.rows) for name, value in terms]
        rows, columns, values = zip(*cells, strict=True)
        matrix = coo_array((values, (np.int32(rows), np.int32(columns))), shape=(len(self.rows), len(names)))
        found = milp(
            [self.cost[name] for name in names],
            constraints=LinearConstraint(matrix, [row[1] for row in self.rows], [row[2] for row in self.rows]),
            integrality=[name not in self.top for name in names],
            bounds=Bounds(0, [self.top.get(name, 1) for name in names]),
            options={"mip_rel_gap": 0},
        )
        assert found.status in (0, 2), found.message
        return found.fun


def least_cost(problem, costs):
    """The optimum, or None if no plan exists. A link is (gap, next route or None, waiting station)."""
    origin, due, destination, ready, travel = (part.tolist() for part in problem._schedule)
    spaces, depots, opens, closes = problem._sites
    stations, rules = problem.stations, problem._rules
    rate = (stations["park_per_min"].fillna(costs.park_per_min) / 60).tolist()
    power, plugs = (stations["kw"].fillna(0) / KW).tolist(), stations["plugs"].fillna(len(due)).tolist()
    uses, full, move = (problem.routes["km"] * 100).round().tolist(), rules.battery_kwh, costs.move_per_min / 60
    routes, everywhere = range(len(due)), range(len(travel))
    homes = depots.tolist() or everywhere

    windows = {}  # when a pod can stand at the station
    for i in routes:
        for p in homes:
            windows[("first", i), i, p] = opens, due[i] - travel[p][origin[i]]
            windows[("after", i), None, p] = ready[i] + travel[destination[i]][p], closes
        for j, p in itertools.product(routes, everywhere):
            windows[("after", i), j, p] = ready[i] + travel[destination[i]][p], due[j] - travel[p][origin[j]]
    links = [link for link, (start, end) in windows.items() if start <= end]

    model, standing, charging = Programme(), defaultdict(list), defaultdict(list)
    for i in routes:
        model.row([(link, 1) for link in links if link[1] == i], 1, 1)
        model.row([(link, 1) for link in links if link[0] == ("after", i)], 1, 1)
        model.top["at_start", i] = full
    for depot in depots:
        sent = [(link, 1) for link in links if link[0][0] == "first" and link[2] == depot]
        model.row([*sent, *((link, -1) for link in links if link[1:] == (None, depot))], 0, 0)
        model.row(sent, high=spaces[depot])

    for gap in itertools.product(("first", "after"), routes):
        own, since = [link for link in links if link[0] == gap], opens if gap[0] == "first" else ready[gap[1]]
        until = {link: closes if link[1] is None else due[link[1]] for link in own}
        last = max([since, *until.values()])
        model.top |= {(gap, "level", t): full for t in range(since, last + 1)}
        if gap[0] == "after":
            model.row([((gap, "level", since), 1), (("at_start", gap[1]), -1)], high=-uses[gap[1]])
        for link in own:
            model.cost[link] += move * (until[link] - since) + costs.fleet_per_day * (gap[0] == "first")
        for j in routes:
            if chosen := [(link, full) for link in own if link[1] == j]:
                model.row([(("at_start", j), 1), ((gap, "level", last), -1), *chosen], high=full)
        for t in range(since, last):
            change = [((gap, "level", t + 1), 1), ((gap, "level", t), -1), *((k, 1) for k in own if t < until[k])]
            for p in everywhere:
                if there := [(k, -1) for k in own if k[2] == p and windows[k][0] <= t < windows[k][1]]:
                    stands, charges = (gap, "stands", p, t), (gap, "charges", p, t)
                    model.cost[stands] = rate[p] - move
                    model.row([(stands, 1), *there])
                    standing[p, t].append((stands, 1))
                    change.append((stands, -1))
                    if power[p]:
                        model.row([(charges, 1), (stands, -1)])
                        charging[p, t].append((charges, 1))
                        change.append((charges, -power[p]))
            model.row(change)
    for limits, users in ((spaces, standing), (plugs, charging)):
        for (p, _), terms in users.items():
            model.row(terms, high=limits[p])
    bays = sum(rules.buffer_s * rate[origin[i]] + rules.layover_s * rate[destination[i]] for i in routes)
    return None if (least := model.least()) is None else least + bays
