"""What all benchmarks share: cities, whole commands with their time and memory, and the table of results."""

import argparse
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

import rapidpod as rp
from rapidpod.cli import inputs

_BY_HOUR = np.array([30, 20, 15, 10, 10, 12, 25, 40, 50, 50, 46, 47, 50, 50, 52, 50, 45, 53, 63, 65, 60, 58, 55, 45])


@dataclass
class City:
    """An input, as the command line takes it, and the options that give it varied parking rates."""

    name: str
    words: list
    parking: list = field(default_factory=lambda: ["--scenario", "S5"])


@dataclass
class Run:
    """One whole command: its wall time, peak memory, and the JSON that it printed or saved."""

    seconds: float
    megabytes: float
    result: dict

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


# A child's peak memory starts from its parent's, so each command gets a small parent, which also holds the clock.
_LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
try:
    status = subprocess.call(sys.argv[2:], timeout=float(sys.argv[1]))
except subprocess.TimeoutExpired:
    status = 124
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


def agree(what, *answers):
    """Stop unless all solvers gave the same answer. No time is reported for a wrong one."""
    if len(set(answers)) != 1:
        raise SystemExit(f"The solvers disagree on {what}: {answers}")


def timed(function):
    """A function's result, and how long it took."""
    began = time.perf_counter()
    return function(), time.perf_counter() - began


def best_seconds(*jobs, repeats=5):
    """Each job's best time. They take turns, so that a busy machine slows them alike."""
    return [min(times) for times in zip(*([timed(job)[1] for job in jobs] for _ in range(repeats)), strict=True)]


def median(runs):
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


class Bench:
    """Runs commands in a scratch folder, and prints results as rows of a Markdown table."""

    def __init__(self, scratch, *, quick):
        self.scratch, self.quick, self.missed = Path(scratch), quick, []
        data = os.environ.get("RAPIDPOD_DATA")
        self._unlimited = {}
        self.data = Path(data) if data and not quick else None

    def town(self, lines, stops_per_line, headway_min, peak_load):
        """A synthetic city. A quick run shrinks it."""
        if self.quick:
            lines, stops_per_line, headway_min = 1 + lines // 25, 2 + stops_per_line // 8, headway_min * 4
        folder = self.scratch / f"town-{lines}-{stops_per_line}-{headway_min}-{peak_load}"
        if not folder.exists():
            rp.demo_town(
                folder, lines=lines, stops_per_line=stops_per_line, headway_min=headway_min, peak_load=peak_load
            )
        return City("a synthetic city", [folder / "gtfs.zip", "--loads", folder / "loads.csv"])

    def rides(self, routes, stations):
        """A synthetic day like a taxi fleet's: rides between random stations, mostly near, with an evening peak."""
        if self.quick:
            routes, stations = routes // 200, stations // 100
        rng, ids = np.random.default_rng(0), np.arange(stations).astype(str)
        km = rng.uniform(0, 1, (stations, 2)) * [20, 6] * (stations / 2000) ** 0.5
        busy = rng.lognormal(0, 0.8, stations)
        start, ends = (
            rng.choice(stations, routes, p=busy / busy.sum()),
            rng.choice(stations, (routes, 4), p=busy / busy.sum()),
        )
        start[:stations] = np.arange(stations)  # so that all are used
        far = np.abs(km[ends] - km[start, None]).sum(axis=2)
        chosen = np.arange(routes), (far + rng.exponential(2, far.shape)).argmin(axis=1)
        leaves = 3600 * rng.choice(24, routes, p=_BY_HOUR / _BY_HOUR.sum()) + rng.integers(0, 3600, routes)
        arrives = leaves + 120 + (far[chosen] * rng.uniform(150, 260, routes)).astype(int)
        table, stops = self.scratch / f"rides-{routes}-{stations}.csv", self.scratch / f"stops-{stations}.csv"
        columns = {"start_stop": ids[start], "start_time": leaves, "end_stop": ids[ends[chosen]], "end_time": arrives}
        pd.DataFrame(columns).to_csv(table, index=False)
        places = {"stop_id": ids, "stop_lat": 40.7 + km[:, 0] / 111.2, "stop_lon": -74 + km[:, 1] / 84.3}
        pd.DataFrame(places).to_csv(stops, index=False)
        return City("synthetic rides", [table, "--stops", stops])

    def feed(self, name, date):
        folder = self.data / name.lower()
        return City(name, [folder / "gtfs.zip", "--date", date, "--loads", folder / "loads.csv.gz"])

    def table(self, name, file, parking):
        file = self.data / file
        return City(name, [file, "--stops", file.parent / "stops.txt"], ["--parking", file.parent / parking])

    @cached_property
    def large(self):
        """Some 40,000 routes: more than the largest instance that the paper's authors publish."""
        if self.data:
            return self.table("doubled Manhattan", "manhattan/routes_doubled.csv.gz", "parking_doubled.csv")
        return self.town(75, 48, 15, 135)

    def command(self, *words, repeats=1, env=None, limit_s=3600):
        """Run ``python -m WORDS`` and keep the median of some runs."""
        runs = []
        for _ in range(1 if self.quick else repeats):
            launch = [sys.executable, "-c", _LAUNCHER, str(limit_s), sys.executable, "-m", *map(str, words)]
            done = subprocess.run(launch, capture_output=True, text=True, env=os.environ | (env or {}), check=False)
            if done.returncode == 124:
                raise TimeoutError(f"{' '.join(launch[4:])} took more than {limit_s} s")
            if done.returncode:
                raise SystemExit(f"{' '.join(launch[4:])} failed:\n{done.stderr}")
            output, _, usage = done.stdout.rstrip().rpartition("\n")
            seconds, peak = map(float, usage.split())
            result = json.loads(output) if output.startswith("{") else {"stderr": done.stderr}
            runs.append(Run(seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), result))
        return median(runs)

    def in_turns(self, *jobs):
        """Three runs of each job. They take turns, so that a busy machine slows them alike."""
        return list(zip(*([job() for job in jobs] for _ in range(1 if self.quick else 3)), strict=True))

    def plan(self, city, *options, repeats=1):
        """``rapidpod plan``, which verifies its plan and proof before it saves them."""
        out = self.scratch / "plan"
        run = self.command("rapidpod", "plan", *city.words, *options, "--device", "cpu", "--out", out, repeats=repeats)
        run.result = json.loads((out / "summary.json").read_text())
        if run.result["method"] == "exact" and not run.result["stopped_early"]:
            agree("the cost and its bound", run.result["cost"]["total"], run.result["lower_bound"])
        return run

    def peer(self, name, city, *options, limit_s=3600):
        return self.command("benchmarks.peers", name, *city.words, *options, "--device", "cpu", limit_s=limit_s)

    def lemon(self, city):
        """LEMON on a city with no limits at all: the yardstick for plans that have some. It is run once."""
        key = tuple(city.words)
        if key not in self._unlimited:
            self._unlimited[key] = self.peer("events", city)
        return self._unlimited[key]

    @staticmethod
    def problem(city, *options):
        parser = argparse.ArgumentParser()
        inputs.add_arguments(parser)
        return inputs.read_problem(parser.parse_args([*map(str, [*city.words, *options]), "--device", "cpu"]))

    def row(self, what, measured, target="", met=True):
        """Print one result, and note a missed target. A quick run is too small for the targets to mean anything."""
        if not (met or self.quick):
            self.missed.append(f"{what}: {target}")
        print(f"| {what} | {measured} |", flush=True)

    def within(self, what, run, seconds, gigabytes=None):
        target = f"{seconds:g} s" + (f", {gigabytes:g} GB" if gigabytes else "")
        self.row(what, run, target, run.seconds <= seconds and run.megabytes <= 1000 * (gigabytes or 1e9))
