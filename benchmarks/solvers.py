"""Each method beside its peer, on real cities where the data is present and on synthetic ones otherwise."""

import math
from functools import partial

import rapidpod as rp
from benchmarks.bench import City, agree, best_seconds, median, timed

MAXFLOW_LINKS = 50_000_000  # which take SciPy some 2.5 GB


def exact(bench):
    """The cheapest plan against LEMON, and the time per route on other inputs."""
    city = bench.large
    turns = bench.in_turns(partial(bench.plan, city, repeats=3), partial(bench.peer, "events", city))
    (ours, theirs), ratios = map(median, turns), [peer.seconds / run.seconds for run, peer in zip(*turns, strict=True)]
    agree("pods and driving", *((run.result["pods"], run.result["empty_drive_s"]) for run in (ours, theirs)))
    routes, ratio = ours.result["pod_routes"], theirs.seconds / ours.seconds
    bench.row(f"`exact`, S1, {city.name}: {routes:,} routes", ours, "1 GB", ours.megabytes <= 1000)
    peer = f"LEMON on its event network of {theirs.result['arcs']:,} arcs"
    measured = f"{theirs}: {ratio:.1f} times as long; {min(ratios):.1f} to {max(ratios):.1f} turn by turn"
    bench.row(peer, measured, "20 times", ratio >= 20)

    others = [(f"{city.name} with varied parking", city, city.parking)]
    for name, date in (("Salvador", "2024-03-03"), ("Manhattan", "2016-01-05")) if bench.data else ():
        others.append((f"S1, {name} from its feed", bench.feed(name, date), []))
    for name, other, options in others:
        run = bench.plan(other, *options, repeats=3)
        share = run.seconds / run.result["pod_routes"] / (ours.seconds / routes)
        what = f"`exact`, {name}: {run.result['pod_routes']:,} routes"
        bench.row(what, f"{run}: {share:.1f} times the time per route", "2 times", share <= 2)


def fleet(bench):
    """The fewest pods against SciPy, on a sample of the routes."""
    rp.min_fleet(bench.problem(bench.large))  # loads the compiled kernels
    problem = bench.problem(bench.large)
    links, seconds = timed(lambda: rp.min_fleet(problem).links)
    what = f"Fewest pods, their proof and the count of {links:,} links, input already read"
    bench.row(what, f"{seconds:.2f} s", "1 s", seconds <= 1)

    share = min(1, math.sqrt(MAXFLOW_LINKS / links))
    sample = problem.routes.sample(frac=share, random_state=0)
    sample[["start_stop", "start_time", "end_stop", "end_time"]].to_parquet(
        bench.scratch / "sample.parquet", index=False
    )
    problem.stations.to_parquet(bench.scratch / "stops.parquet")
    run = bench.peer(
        "maxflow", City("", [bench.scratch / "sample.parquet", "--stops", bench.scratch / "stops.parquet"])
    )
    agree("the fleet", run.result["pods"], run.result["our_pods"])
    ours, theirs = run.result["our_s"], run.result["solver_s"]
    what = f"SciPy's `maximum_flow` on H for {len(sample):,} of those routes ({run.result['arcs']:,} links)"
    measured = f"{theirs:.1f} s in {run.megabytes / 1000:.0f} GB, against our {ours:.2f} s: {theirs / ours:.0f} times"
    bench.row(what, measured, "100 times", theirs >= 100 * ours)


def grid(bench):
    """The paper's methods at 30 s."""
    if bench.data:
        small = bench.table("the paper's instance 3", "paper/instance_3.csv", "parking_3.csv")
        medium = bench.table("two Manhattan lines", "manhattan/routes_two_lines.csv", "parking_two_lines.csv")
    else:
        small, medium = bench.town(1, 2 if bench.quick else 14, 30, 60), bench.town(8, 48, 30, 80)
    bench.plan(medium, "--method", "integrated", "--scenario", "S5")  # compiles the search for cruising
    problem = bench.problem(small)
    for scenario in ("S1", "S5"):
        solve = partial(rp.solve, problem, rp.Costs.scenario(scenario), method="integrated")
        plan, (ours,) = solve(), best_seconds(solve)
        theirs = bench.peer("literal", small, "--scenario", scenario).result
        agree("the cost on the grid", plan.cost.total, theirs["cost"])
        ratio = theirs["solver_s"] / ours
        what = f"OR-Tools on the literal G of {small.name} ({theirs['arcs']:,} arcs), {scenario}"
        measured = f"{theirs['solver_s']:.1f} s, against our {ours:.3f} s: {ratio:,.0f} times"
        bench.row(what, measured, "20 times", ratio >= 20)
    for method in ("integrated", "hierarchical", "capped"):
        for name, options in (("S1", []), ("varied parking", bench.large.parking)):
            run = bench.plan(bench.large, "--method", method, *options)
            bench.within(f"`{method}`, {name}, {bench.large.name}", run, 60, 2)
