import sys
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import rapidpod as rp
from rapidpod.cli.main import main
from rapidpod.compute import device
from rapidpod.compute.memory import free_host_bytes
from tests.gpu.standins import forget_device


@pytest.fixture
def no_rapids(monkeypatch):
    for name in ("cudf", "cugraph", "cupy"):
        monkeypatch.setitem(sys.modules, name, None)
    forget_device()
    yield
    forget_device()


def test_without_rapids_auto_is_quietly_the_cpu(no_rapids, caplog):
    assert device.choose_device("auto") == device.choose_device("cpu") == device.CPU
    assert not caplog.text


def test_no_choice_means_where_the_input_is(no_rapids):
    assert device.choose_device(None, default=device.GPU) == device.GPU


@pytest.mark.parametrize("name", ["cuda", "GPU", "", 0, ["gpu"]])
def test_an_unknown_device_lists_the_known_ones(name):
    with pytest.raises(rp.InputError, match="auto, cpu or gpu"):
        device.choose_device(name)


def test_asking_for_a_missing_gpu_exits_2_with_the_cure(no_rapids, tmp_path, capsys):
    gtfs, _ = rp.demo_town(tmp_path, lines=1)
    for command in (["fleet", str(gtfs)], ["doctor"]):
        assert main([*command, "--device", "gpu"]) == 2
        assert (
            "(cudf, cugraph, cupy missing). In rapidpod's source folder, run: pip install '.[cu13]'"
            in capsys.readouterr().err
        )
    with pytest.raises(rp.SetupError, match="needs cupy"):
        _ = device.GPU.xp


def test_the_doctor_tests_the_cpu_alone(capsys):
    assert main(["doctor", "--device", "cpu"]) == 0
    report = capsys.readouterr().out
    assert f"numpy {np.__version__}" in report
    assert "passed on the CPU" in report


def test_a_table_shares_its_arrays():
    values = np.arange(5)
    assert np.shares_memory(device.CPU.table({"n": values})["n"].to_numpy(), values)


def version_2(folder, limit, used, cached=0):
    stats = f"anon 1\nactive_file {cached}\ninactive_file {cached}\n"
    return {f"{folder}/memory.max": limit, f"{folder}/memory.current": used, f"{folder}/memory.stat": stats}


def version_1(folder, limit, used, cached=0):
    stats = f"inactive_file 1\ntotal_inactive_file {cached}\n"
    files = {"memory.limit_in_bytes": limit, "memory.usage_in_bytes": used, "memory.stat": stats}
    return {f"memory/{folder}/{name}": content for name, content in files.items()}


@pytest.mark.parametrize(
    ("membership", "files", "free"),
    [
        (None, {}, 1000),
        ("0::/", version_2(".", "max", 50), 1000),
        ("0::/", version_2(".", 300, 250, cached=100), 250),
        ("0::/job/step", version_2("job/step", "max", 10) | version_2("job", 400, 100), 300),
        ("0::/job", version_2("job", 5000, 100), 1000),
        ("0::/job", version_2("job", 100, 150), 0),
        ("5:cpu:/a\n4:memory:/job\n0::/", version_1("job", 500, 300, cached=50), 250),
        ("4:memory:/docker/hidden", version_1(".", 500, 300), 200),
    ],
    ids=["not Linux", "no limit", "cache", "batch job", "loose limit", "over", "version 1", "container"],
)
def test_free_memory_respects_a_control_group(tmp_path, monkeypatch, membership, files, free):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1000))
    files = {f"sys/fs/cgroup/{name}": content for name, content in files.items()}
    for name, content in (files | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}".strip() + "\n")
    assert free_host_bytes(tmp_path) == free


@pytest.mark.parametrize(
    ("available", "free"),
    [
        ("MemAvailable:  3 kB", 3072),
        ("MemAvailable: 0 kB", 1000),
        ("MemAvailable: 9 kB", 1000),
        ("MemFree: 3 kB", 1000),
    ],
)
def test_free_memory_is_what_linux_says_if_that_makes_sense(tmp_path, monkeypatch, available, free):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1000))
    (tmp_path / "proc").mkdir()
    (tmp_path / "proc/meminfo").write_text(f"MemTotal:  8 kB\n{available}\nHugePages_Total:  0\n")
    assert free_host_bytes(tmp_path) == free
