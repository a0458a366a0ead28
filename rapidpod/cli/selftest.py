"""What is installed, and a self-test that solves a synthetic town on each device and compares the answers."""

import platform
import tempfile
from importlib import metadata
from pathlib import Path

import pandas as pd

import rapidpod as rp
from rapidpod.compute.device import CPU, GPU, host_frame
from rapidpod.compute.jit import thread_count
from rapidpod.compute.rapids import gpu_obstacle
from rapidpod.support.errors import RapidpodError, SetupError, VerificationError

_PACKAGES = {
    "Core": ("numpy", "pandas", "numba", "scipy", "pyarrow"),
    "Optional": ("distributed", "matplotlib", "plotly", "networkx", "osmium"),
    "RAPIDS": ("cudf", "cugraph", "cupy", "dask-cuda"),
}
# Wheels carry the CUDA version in their names, and conda packages do not.
_SUFFIXES = ("", "-cu13", "-cu12", "-cuda13x", "-cuda12x")


def describe_setup() -> list[tuple[str, str]]:
    """Labelled facts about the versions and devices here."""
    system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    return [
        ("rapidpod", f"{rp.__version__}, {system}"),
        *((group, _versions(names)) for group, names in _PACKAGES.items()),
        ("CPU", f"{thread_count()} threads, {CPU.free_bytes() / 1e9:,.1f} GB free"),
        ("GPU", _describe_gpu()),
    ]


def _versions(names: tuple[str, ...]) -> str:
    def installed(name: str) -> list[str]:
        wheels = (wheel for suffix in _SUFFIXES for wheel in metadata.distributions(name=name + suffix))
        return list(dict.fromkeys(f"{wheel.name} {wheel.version}" for wheel in wheels))

    return ", ".join(" and ".join(installed(name)) or f"no {name}" for name in names)


def _describe_gpu() -> str:
    if obstacle := gpu_obstacle():
        return f"none in use. {obstacle.message}"
    runtime = GPU.xp.cuda.runtime
    name = runtime.getDeviceProperties(runtime.getDevice())["name"].decode()
    major, minor = divmod(runtime.driverGetVersion() // 10, 100)
    free = f"{GPU.free_bytes() / 1e9:,.1f} GB free"
    return f"{name} (1 of {runtime.getDeviceCount()}), {free}, driver for CUDA {major}.{minor}"


def self_test(*, with_gpu: bool) -> str:
    """Plan the demo town and verify the plans. With a GPU, do it there too: every table must be the same."""
    with tempfile.TemporaryDirectory() as folder:
        town = rp.demo_town(folder)
        pods, expected, plans = _solve_town(*town, "cpu")
        for plan in plans:
            rp.verify(plan)
        if not with_gpu:
            return f"passed on the CPU: the synthetic town needs {pods} pods, and its plans were verified"
        try:
            _, found, plans = _solve_town(*town, "gpu")
        except RapidpodError:
            raise
        except Exception as error:  # drivers, compilers and loaders raise all kinds
            raise SetupError(f"The self-test passed on the CPU, but the GPU raised {error!r}.") from error
    if different := [name for name, table in expected.items() if not _same(table, found[name])]:
        raise VerificationError(f"The GPU and the CPU disagree on the {', '.join(different)}. Choose the device cpu.")
    for plan in plans:  # only now, so that a fault is laid at the GPU's door
        rp.verify(plan)
    return f"passed: the synthetic town needs {pods} pods, and the GPU and the CPU agree on all {len(found)} tables"


def _solve_town(gtfs: Path, loads: Path, device: str) -> tuple[int, dict[str, pd.DataFrame], "list[rp.Plan]"]:
    problem = rp.Problem.from_runs(rp.read_gtfs(gtfs, device=device), loads=rp.read_loads(loads, device=device))
    # Push-relabel takes the same steps on both devices, so even the choice among equal answers must agree.
    fleet = rp.min_fleet(problem, matching="push-relabel")
    if fleet.device != device:
        raise SetupError(f"The {device.upper()} has too little free memory for the self-test.")
    exact, staged = rp.solve(problem), rp.solve(problem, method="hierarchical", matching="push-relabel")
    tables = {
        "visits": problem.visits,
        "pod routes": problem.routes,
        "edges of H": rp.link_graph(problem).edges,
        "arcs of G": rp.time_space_network(problem, step_s=3600).edges,
        "matching": fleet.assignment,
        "exact plan": exact.legs,
        "hierarchical plan": staged.legs,
    }
    return fleet.pods, {name: host_frame(table) for name, table in tables.items()}, [exact, staged]


def _same(expected: pd.DataFrame, found: pd.DataFrame) -> bool:
    try:
        pd.testing.assert_frame_equal(expected, found, check_dtype=False, check_categorical=False, rtol=1e-12)
    except AssertionError:
        return False
    return True
