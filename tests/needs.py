"""What some tests need beyond the `test` extra. They skip visibly without it, unless RAPIDPOD_REQUIRE names it."""

import os
import shutil
from importlib.util import find_spec

import pytest

from rapidpod.compute.rapids import gpu_obstacle


def chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


_TOOLS = {
    "g++": (lambda: shutil.which("g++"), "g++"),
    "nvrtc": (lambda: find_spec("cuda") and find_spec("cuda.bindings"), "cuda-bindings and nvidia-cuda-nvrtc"),
    "rapids": (lambda: find_spec("cugraph"), "RAPIDS, from the cu12 or cu13 extra"),
    "gpu": (lambda: gpu_obstacle() is None, "RAPIDS and a working GPU"),
    "browser": (lambda: chromium() and find_spec("playwright"), "the dev extra, and chromium on PATH"),
    "jupyter": (lambda: find_spec("nbclient") and find_spec("ipykernel"), "the dev extra, to run notebooks"),
    "osmnx": (lambda: find_spec("osmnx"), "OSMnx, from the dev extra"),
    "peers": (lambda: all(map(find_spec, ("pylmcf", "ortools", "gtfs_kit"))), "the peers of the bench extra"),
}


def skip_without(tool, reason):
    if tool in os.environ.get("RAPIDPOD_REQUIRE", "").split():
        pytest.fail(f"needs {reason}, which must not be missing in this run")
    pytest.skip(f"needs {reason}")


def have(tool):
    return bool(_TOOLS[tool][0]())


def need(tool):
    if not have(tool):
        skip_without(tool, _TOOLS[tool][1])
