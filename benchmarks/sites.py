"""`exact` under depots and two spaces a stop, beside LEMON, and as the day grows."""

import pandas as pd

from benchmarks.bench import City, agree

LIMITS = ["--spaces", 2, "--park-cost", 0.01]
LINES = ["M5", "M104", "M1", "M10", "M101", "M102", "M103", "M106", "M11", "M116", "M12", "M14A"]
PEER_LINES = (2, 4, 6, 8, 12)
PEER_LIMIT_S = 600
GROWTH_LIMIT_S = 240


def _with_depots(bench, city):
    """A synthetic city's sites: six of its stations are depots, with free parking and no limit."""
    stations = bench.problem(city).stations["stop_id"]
    file = city.words[0].with_name("depots.csv")
    chosen = stations.sample(min(6, len(stations)), random_state=0)
    pd.DataFrame({"stop_id": chosen, "depot": 1, "cost_per_min": 0}).to_csv(file, index=False)
    return file


def sites(bench):
    if bench.data:
        cities = [bench.feed("Manhattan", "2016-01-05"), bench.feed("Salvador", "2024-03-03")]
        tables = [bench.data / city.name.lower() / "sites.csv" for city in cities]
    else:
        cities = [bench.town(76, 48, 30, 130)]
        tables = [_with_depots(bench, cities[0])]
    bench.plan(cities[0], "--sites", tables[0], *LIMITS, "--time-limit", 0)  # compiles
    for city, table in zip(cities, tables, strict=True):
        lemon = bench.lemon(city)
        bench.row(f"LEMON on {city.name} with no limits ({lemon.result['arcs']:,} arcs)", lemon)
        for what, options, most in (("proven optimal", [], 3), ("`--gap 0.01`", ["--gap", 0.01], 1)):
            run = bench.plan(city, "--sites", table, *LIMITS, *options)
            cost, ratio = run.result["cost"]["total"], run.seconds / lemon.seconds
            gap = f", {1 - run.result['lower_bound'] / cost:.2%} above its bound" if options else ""
            measured = f"{run}: {ratio:.2f} of LEMON's time; ${cost:,.2f}{gap}"
            met = ratio <= most and run.megabytes <= 2000
            bench.row(f"{city.name} with depots and spaces, {what}", measured, f"{most} of LEMON's time, 2 GB", met)


def sites_peer(bench):
    """LEMON on the whole event network with depots and spaces, on more and more lines until it runs out of time."""
    if bench.data:
        feed, table = bench.feed("Manhattan", "2016-01-05"), bench.data / "manhattan" / "sites.csv"
        parts = {count: [*feed.words, "--lines", ",".join(LINES[:count]), "--sites", table] for count in PEER_LINES}
    else:
        towns = {count: bench.town(count, 48, 15, 80) for count in PEER_LINES[: 1 if bench.quick else None]}
        parts = {count: [*town.words, "--sites", _with_depots(bench, town)] for count, town in towns.items()}
    for count, words in parts.items():
        ours = bench.plan(City("", words), *LIMITS, repeats=3)  # the first may compile
        what = f"LEMON with depots and spaces on {count} lines: {ours.result['pod_routes']:,} routes"
        try:
            theirs = bench.peer("sites", City("", words), *LIMITS, limit_s=PEER_LIMIT_S)
        except TimeoutError:
            bench.row(what, f"Stopped after {PEER_LIMIT_S} s, against our {ours.seconds:.1f} s")
            return
        agree("the cost", *(round(cost, 6) for cost in (ours.result["cost"]["total"], theirs.result["cost"])))
        ratio = theirs.seconds / ours.seconds
        bench.row(f"{what}, {theirs.result['arcs']:,} arcs", f"{theirs}: {ratio:.0f} times our {ours.seconds:.1f} s")


def growth(bench):
    """From a usual day to ten times that, on the same 2,000 stations with the same two spaces each."""
    for headway in (30, 10, 3):
        city = bench.town(76, 48, headway, 130)
        run = bench.plan(city, "--sites", _with_depots(bench, city), *LIMITS, "--time-limit", GROWTH_LIMIT_S)
        what = f"Depots and spaces, synthetic: {run.result['pod_routes']:,} routes, {run.result['pods']:,} pods"
        gap = 1 - run.result["lower_bound"] / run.result["cost"]["total"]
        early = f"stopped by `--time-limit {GROWTH_LIMIT_S}`, {gap:.1%} above its bound"
        bench.row(what, f"{run}: {early if run.result['stopped_early'] else 'proven optimal'}")
