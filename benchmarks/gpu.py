"""The work that push-relabel does and, where there is a GPU, how it compares with the CPU in the same run.

    python -m benchmarks.gpu [GTFS DATE LOADS]

Without arguments, a synthetic town is used.
"""

import json
import sys
import tempfile
from collections.abc import Callable

import rapidpod as rp
from benchmarks.bench import best_seconds
from rapidpod.compute.device import CPU, GPU
from rapidpod.compute.rapids import gpu_obstacle
from rapidpod.graph.listed import listed_matching


def _times_as_fast(step: Callable[[str], object]) -> float:
    cpu, gpu = best_seconds(lambda: step("cpu"), lambda: (step("gpu"), GPU.xp.cuda.runtime.deviceSynchronize()))
    return cpu / gpu


def measure(gtfs: str, date: str | None, loads: str) -> dict[str, object]:
    """Counts of work, and with a GPU the CPU's time over the GPU's for each step."""
    runs, counts = rp.read_gtfs(gtfs, date=date, device="cpu"), rp.read_loads(loads, device="cpu")
    problem, obstacle = rp.Problem.from_runs(runs, loads=counts), gpu_obstacle()
    device = CPU if obstacle else GPU
    _, listed, links, work = listed_matching(problem._schedule, device)
    facts = {"device": device.name, "pod_routes": len(problem.routes), "links": links, "listed": listed}
    if obstacle:
        return facts | work._asdict() | {"times_as_fast": f"SKIPPED: {obstacle.message}"}
    steps = {
        "pod_routes": lambda on: rp.Problem.from_runs(runs, loads=counts, device=on),
        "push_relabel": lambda on: rp.min_fleet(problem, matching="push-relabel", device=on),
        "fleet_by_default": lambda on: rp.min_fleet(problem, device=on),
    }
    ratios = {name: _times_as_fast(step) for name, step in steps.items()}
    return facts | work._asdict() | {"times_as_fast": ratios}


if __name__ == "__main__":
    if len(sys.argv) not in (1, 4):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        town, town_loads = rp.demo_town(folder, lines=30)
        print(json.dumps(measure(*(sys.argv[1:] or (town, None, town_loads))), indent=2))
