"""A GPU that is small, full, broken or wrong."""

import os

import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.cli.main import main
from rapidpod.compute import cluster, device
from rapidpod.graph import listed, network, push_relabel_gpu
from tests.gpu.standins import cudf, cupy, dask_cuda, rmm
from tests.gpu.tools import KERNELS

pytestmark = pytest.mark.slow


@pytest.fixture
def problem(fake_gpu, tmp_path):
    gtfs, loads = rp.demo_town(tmp_path, lines=3, stops_per_line=6, headway_min=60)
    return rp.Problem.from_runs(rp.read_gtfs(gtfs), loads=loads)


def leave_room(fake_gpu, problem, links):
    fixed = listed._RESERVE_BYTES + problem._schedule.travel.nbytes
    fake_gpu.free_bytes = fixed + links * push_relabel_gpu.BYTES_PER_LINK


def test_a_small_gpu_matches_the_near_links_and_says_so(fake_gpu, problem, caplog):
    expected = rp.min_fleet(problem, device="cpu")
    leave_room(fake_gpu, problem, 500)
    fleet = rp.min_fleet(problem)
    near = listed.listed_matching(problem._schedule, device.GPU).listed
    assert 450 < near <= 500 < expected.links
    assert (fleet.pods, fleet.device) == (expected.pods, "gpu")
    assert fleet.matching == f"push-relabel on the GPU over the {near} nearest links, then Hopcroft-Karp on the CPU"
    assert fleet.matching in caplog.text
    assert "then Hopcroft-Karp" in " ".join(repr(fleet).split())


def test_a_full_gpu_takes_no_credit(fake_gpu, problem):
    fake_gpu.free_bytes = 0
    fleet = rp.min_fleet(problem)
    assert (fleet.device, fleet.matching) == ("cpu", "Hopcroft-Karp on the CPU")
    with pytest.raises(rp.InputError, match="GB is free"):
        _ = rp.link_graph(problem).edges


def test_cugraph_running_out_of_memory_halves_the_links(fake_gpu, problem, monkeypatch, caplog):
    fake_gpu.free_bytes = 48 * 1_000
    monkeypatch.setattr(device, "free_gpu_bytes", lambda: 10**10)
    assert rp.min_fleet(problem).pods == rp.min_fleet(problem, device="cpu").pods
    assert "ran out of memory" in caplog.text


def test_the_row_limit_holds_whatever_the_memory(problem, monkeypatch):
    monkeypatch.setattr(listed, "MAX_GPU_ROWS", 100)
    monkeypatch.setattr(network, "MAX_GPU_ROWS", 100)
    assert 0 < listed.listed_matching(problem._schedule, device.GPU).listed <= 100
    with pytest.raises(rp.InputError, match="more than cuDF can hold"):
        _ = rp.link_graph(problem).edges


def test_no_links_never_reach_cugraph(fake_gpu):
    routes = pd.DataFrame({"start_stop": "a", "start_time": [0, 5], "end_stop": "a", "end_time": 9})
    stops = pd.DataFrame({"stop_id": ["a"], "stop_lat": [1.0], "stop_lon": [1.0]})
    fleet = rp.min_fleet(rp.Problem.from_routes(routes, stops=stops))
    assert (fleet.pods, fleet.device) == (2, "cpu")


@pytest.mark.parametrize("room", [10**6, 2_000], ids=["all of H", "near links"])
@pytest.mark.parametrize(
    ("sound", "faulty"),
    [
        ("atomicMax(depth, level + 1);", "label[successor[releaser]] = count;"),
        ("if (evicted != NONE) successor[evicted] = NONE;", ""),
        ("atomicMax(&bids[wanted[slot]], pair(round, releaser));", ""),
    ],
    ids=["stops early", "shares a requester", "never wins"],
)
def test_a_wrong_kernel_is_an_error_and_is_never_repaired(fake_gpu, problem, monkeypatch, room, sound, faulty):
    leave_room(fake_gpu, problem, room)
    monkeypatch.setattr(cupy, "RawModule", lambda code: cupy._Module(code=KERNELS.replace(sound, faulty)))
    with pytest.raises(rp.VerificationError):
        rp.min_fleet(problem)
    with pytest.raises(rp.VerificationError):
        rp.solve(problem, method="hierarchical")


def test_free_memory_includes_the_pool(fake_gpu, monkeypatch):
    fake_gpu.free_bytes = 5
    assert device.GPU.free_bytes() == 5
    monkeypatch.setattr(rmm, "current", rmm.Adaptor(rmm.Pool(100)))
    assert device.GPU.free_bytes() == 105


@pytest.mark.parametrize(("fault", "words"), [({"driver": 12040}, "12.4, which is too old"), ({"error": 803}, "803")])
def test_a_driver_that_does_not_fit_is_not_taken_for_no_gpu(fake_gpu, caplog, fault, words):
    vars(fake_gpu).update(fault)
    assert device.choose_device("auto") == device.CPU
    assert caplog.text.count(words) == 1
    with pytest.raises(rp.SetupError, match=words):
        device.choose_device("gpu")


@pytest.mark.parametrize("lack", [{"count": 0}, {"driver": 0}, {"error": 34}])
def test_without_a_device_auto_is_quiet_and_gpu_says_why(fake_gpu, caplog, lack):
    vars(fake_gpu).update(lack)
    assert (device.choose_device("auto"), caplog.text) == (device.CPU, "")
    with pytest.raises(rp.SetupError, match="CUDA finds no device"):
        device.choose_device("gpu")


def fail(*args, **kwargs):
    raise Exception("no kernel image\nis available")


def test_a_broken_device_is_passed_over_with_one_warning(fake_gpu, monkeypatch, caplog):
    monkeypatch.setattr(cudf, "from_pandas", fail)
    assert device.choose_device("auto") == device.choose_device("auto") == device.CPU
    assert caplog.text.count("no kernel image is available") == 1
    with pytest.raises(rp.SetupError, match="no kernel image"):
        device.choose_device("gpu")


@pytest.mark.parametrize(
    ("name", "fault", "status", "words"),
    [
        ("ceil", lambda values: values // 1, 1, "disagree on the visits, pod routes"),
        ("RawModule", fail, 2, "no kernel image"),
    ],
)
def test_the_doctor_finds_a_faulty_gpu(fake_gpu, monkeypatch, capsys, name, fault, status, words):
    monkeypatch.setattr(cupy, name, fault)
    assert main(["doctor"]) == status
    message = capsys.readouterr().err
    assert words in message
    assert "Stand-in (1 of 1), 16.0 GB free, driver for CUDA 13.0" in message


def test_workers_are_one_to_a_gpu_and_share_all_cores(fake_gpu, monkeypatch, caplog):
    fake_gpu.count = 2
    monkeypatch.setattr(cluster, "thread_count", lambda: 8)
    with cluster.start_cluster(4, "gpu") as client:
        assert list(client.nthreads().values()) == [4, 4]
        if hasattr(os, "sched_getaffinity"):
            ours = os.sched_getaffinity(0)
            assert client.submit(os.sched_getaffinity, 0).result() == ours
            client.restart()
            assert list(client.run(os.sched_getaffinity, 0).values()) == [ours, ours]
    assert "starting 2, not 4" in caplog.text


def test_a_cluster_that_cannot_start_names_the_way_out(fake_gpu, monkeypatch):
    monkeypatch.setattr(dask_cuda, "LocalCUDACluster", fail)
    with pytest.raises(rp.SetupError, match="--device cpu"), cluster.start_cluster(1, "gpu"):
        pass
