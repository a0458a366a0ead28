"""How time and memory grow with routes and with stations, on synthetic cities."""

from functools import partial

import numpy as np

from benchmarks.bench import agree, median


def scaling(bench):
    """Up to the size of a day of New York's taxis, beside LEMON on a tenth of that."""
    lemon = bench.lemon(bench.large).seconds
    series = {
        "bus lines": [bench.town(76, 48, headway, 180) for headway in (8, 4, 2)],
        "taxi rides": [bench.rides(routes, 2000) for routes in (100_000, 200_000, 400_000)],
    }
    for name, cities in series.items():
        turns = bench.in_turns(*(partial(bench.plan, city) for city in cities))
        runs, largest = list(map(median, turns)), cities[-1]
        what = f"`exact`, S1, synthetic {name}: {_size(runs[-1])}"
        for label, run, most in ((what, runs[-1], 1), ("The same in S5", bench.plan(largest, *largest.parking), 3)):
            ratio = run.seconds / lemon
            measured = f"{run}: {ratio:.1f} times LEMON's on {bench.large.name}"
            bench.row(label, measured, f"{most} times, 3 GB", ratio <= most and run.megabytes <= 3000)
        exponents = growth_exponents(runs)
        times = ", ".join(f"{run.seconds:.1f}" for run in runs)
        measured = f"{times} s: exponents {exponents[0]:.2f} and {exponents[1]:.2f}"
        last = [growth_exponents(turn)[-1] for turn in zip(*turns, strict=True)]
        measured += f"; the last {min(last):.2f} to {max(last):.2f} turn by turn"
        bench.row("S1 at a quarter, half and all of that size", measured, "1.3", exponents[-1] <= 1.3)
        fleet = bench.command("rapidpod", "fleet", *largest.words, "--json", "--device", "cpu")
        agree("the fleet", runs[-1].result["pods"], fleet.result["pods"])
        bench.row("`fleet` at that size", fleet)


def stations(bench):
    run = bench.plan(bench.rides(50_000, 25_000))
    bench.row(f"`exact`, S1, synthetic taxi rides: {_size(run)}", run, "6 GB", run.megabytes <= 6000)


def growth_exponents(runs):
    """The power of the number of routes by which time grows, from each run to the next."""
    sizes, seconds = np.log([(run.result["pod_routes"], run.seconds) for run in runs]).T
    return np.diff(seconds) / np.diff(sizes)


def _size(run):
    return f"{run.result['pod_routes']:,} routes on {run.result['stations']:,} stations"
