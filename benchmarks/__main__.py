"""Run the benchmarks and print a Markdown table. Real cities are used if RAPIDPOD_DATA names their folder."""

import argparse
import compileall
import platform
import sys
import tempfile
from importlib.metadata import version

import psutil
from llvmlite.binding import get_host_cpu_name

import rapidpod
from benchmarks import electric, filling, ingest, responsiveness, scaling, sites, solvers, streets
from benchmarks.bench import Bench
from rapidpod.compute.jit import thread_count

GROUPS = {
    group.__name__: group
    for group in (
        solvers.exact,
        solvers.fleet,
        solvers.grid,
        sites.sites,
        sites.sites_peer,
        sites.growth,
        scaling.scaling,
        scaling.stations,
        responsiveness.pricing,
        responsiveness.startup,
        ingest.ingest,
        streets.streets,
        streets.delays,
        filling.filling,
        electric.electric,
        electric.scarcity,
        electric.wen,
    )
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("--only", nargs="+", choices=GROUPS, default=GROUPS, help="the groups to run")
parser.add_argument("--quick", action="store_true", help="tiny synthetic cities, to check that the suite works")
args = parser.parse_args()

packages = ", ".join(
    f"{name} {version(name)}" for name in ("numba", "pandas", "scipy", "pylmcf", "ortools", "gtfs-kit")
)
memory = psutil.virtual_memory().total / 2**30
print(
    f"{thread_count()} cores ({get_host_cpu_name()}), {memory:.0f} GiB; Python {platform.python_version()}, {packages}"
)
print("\n| What | Measured |\n|---|---|")
compileall.compile_dir(rapidpod.__path__[0], quiet=1)  # as installing does
with tempfile.TemporaryDirectory() as scratch:
    bench = Bench(scratch, quick=args.quick)
    bench.plan(bench.town(2, 8, 30, 40), "--scenario", "S5")  # compile before any clock runs
    for name in args.only:
        GROUPS[name](bench)
for missed in bench.missed:
    print(f"Missed: {missed}", file=sys.stderr)
