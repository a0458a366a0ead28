import csv
import json
import logging
import os
import pty
import re
import signal
import subprocess
import sys

import pytest

import rapidpod as rp
from rapidpod.cli import solving
from rapidpod.cli.main import _COMMANDS, _declared, main
from rapidpod.flow.engines import ENGINES
from rapidpod.model.methods import METHODS
from tests.experiment.stand_in import solve_in_process

ROUTES = "start_stop,start_time,end_stop,end_time\na,08:00:00,b,08:10:00\na,08:30:00,b,25:00:00\n"
STOPS = "stop_id,stop_lat,stop_lon\na,40.70,-74.0\nb,40.71,-74.0\n"
TABLE = ["routes.csv", "--stops", "stops.txt"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "routes.csv").write_text(ROUTES)
    (tmp_path / "stops.txt").write_text(STOPS)
    return tmp_path


def test_plan_writes_the_documented_files(folder, capsys):
    assert main(["plan", *TABLE, "--out", "plan", "--fleet-cost", "10", "--move-cost", "0.06", "--park-cost", "0"]) == 0
    assert capsys.readouterr().out.startswith("1 pod, $10.17 a day\n")
    summary = json.loads((folder / "plan" / "summary.json").read_text())
    assert summary["cost"] == {"total": 10.166, "fleet": 10, "move": 0.166, "park": 0, "service": 0}
    keys = ("format_version", "method", "pods", "pod_routes", "empty_drive_s", "lower_bound")
    assert [summary[key] for key in keys] == [2, "exact", 1, 2, 166, 10.166]
    assert [row[:8] for row in csv.reader((folder / "plan" / "legs.csv").read_text().splitlines())] == [
        ["pod", "kind", "from_stop", "to_stop", "start_time", "end_time", "trip_id", "cost"],
        ["1", "service", "a", "b", "08:00:00", "08:10:00", "", "0"],
        ["1", "move", "b", "a", "08:10:00", "08:12:46", "", "0.166"],
        ["1", "park", "a", "a", "08:12:46", "08:30:00", "", "0"],
        ["1", "service", "a", "b", "08:30:00", "25:00:00", "", "0"],
    ]


def test_planning_again_says_that_it_replaced_the_plan(capsys):
    assert [main(["plan", *TABLE, "--out", "plan"]) for _ in range(2)] == [0, 0]
    assert capsys.readouterr().out.count("in place of the plan that was there") == 1


def test_fleet_as_json_and_as_text(capsys):
    assert main(["fleet", *TABLE, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert [facts[key] for key in ("pods", "runs", "pod_routes", "links")] == [1, None, 2, 1]
    assert main(["fleet", *TABLE]) == 0
    assert capsys.readouterr().out.startswith("Fewest pods: 1\n")


def test_the_demo_suggests_a_command_that_gives_its_plan(capsys):
    assert main(["demo", "--keep", "town", "--lines", "3"]) == 0
    demo = capsys.readouterr().out
    assert main(demo.rpartition("Next: rapidpod ")[2].split()) == 0
    assert capsys.readouterr().out.splitlines()[0] in demo.splitlines()[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.csv", "--stops", "stops.txt"], "missing.csv"),
        (["stops.txt", "--stops", "stops.txt"], "start_stop"),
        ([*TABLE, "--park-cost", "-1"], "parking cost must be a number, zero or more"),
        ([*TABLE, "--move-cost", "nan"], "move cost must be a number"),
        ([*TABLE, "--fleet-cost", "cheap"], "--fleet-cost: 'cheap' is not a plain number"),
        ([*TABLE, "--metod", "exact"], "did you mean --method? (see 'rapidpod plan --help')"),
        ([*TABLE, "--bus-capacity", "70"], "of 'rapidpod appraise' and 'rapidpod report' (see"),
        ([*TABLE, "--bus-capacity=70"], "of 'rapidpod appraise' and 'rapidpod report' (see"),
        ([*TABLE, "--steps", "60"], "an option of 'rapidpod compare'; did you mean --step?"),
        ([".", "routes.csv"], "write --loads routes.csv"),
        ([*TABLE, "--scenario", "S9"], "S9"),
        ([*TABLE, "--method", "capped", "--workers", "0"], "--workers must be 1 or more"),
        ([*TABLE, "--workers", "2", "--scheduler", "x"], "not allowed with"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_writes_nothing(folder, capsys, words, message):
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main(["plan", *words, "--out", "plan"]))
    output = capsys.readouterr()
    assert message in output.err
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert len(list(folder.iterdir())) == 2


@pytest.mark.parametrize(
    ("options", "unused"),
    [([], True), (["--scenario", "S5"], False), (["--scenario", "S5", "--park-cost", "0"], True)],
)
def test_a_seed_that_draws_nothing_is_pointed_out(capsys, options, unused):
    assert main(["plan", *TABLE, "--out", "plan", "--seed", "0", *options]) == 0
    assert ("--seed has no effect" in capsys.readouterr().err) == unused


def test_the_choices_are_the_librarys():
    assert tuple(METHODS) == tuple(ENGINES)
    assert len({rp.Costs.scenario(name) for name in solving.SCENARIOS}) == 5


@pytest.mark.parametrize("command", [[], *([name] for name in _COMMANDS)])
def test_help_loads_no_heavy_package(command):
    words = [sys.executable, "-X", "importtime", "-m", "rapidpod", *command, "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("usage: rapidpod")
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "pandas", "numba", "scipy", "pyarrow", "aiohttp"}


def test_progress_is_silent_off_a_terminal(capsys, caplog):
    with caplog.at_level(logging.INFO):
        assert main(["plan", *TABLE, "--out", "plan"]) == 0
    assert "Verifying" in caplog.text
    assert "Verifying" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "moment"), [([], b"Fewest pods"), (["--method", "capped", "--workers", "2"], b"Starting 2 workers")]
)
@pytest.mark.slow
def test_a_terminal_shows_progress_and_ctrl_c_leaves_nothing(folder, options, moment):
    gtfs, loads = rp.demo_town("town", lines=120, stops_per_line=30, headway_min=8)
    screen, terminal = pty.openpty()
    words = [sys.executable, "-m", "rapidpod", "plan", gtfs, "--loads", loads, "--scenario", "S5", "--out", "plan"]
    # A shell may have started the tests with Ctrl-C ignored, which children inherit.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([*words, *options], stderr=terminal, start_new_session=True) as process:
        signal.signal(signal.SIGINT, inherited)
        os.close(terminal)
        shown = b""
        while moment not in shown:
            shown += os.read(screen, 4096)
        os.killpg(process.pid, signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert process.returncode == 130
    assert b"Traceback" not in shown
    assert {path.name for path in folder.iterdir()} == {"routes.csv", "stops.txt", "town"}


@pytest.mark.parametrize("command", ["plan", "compare", "appraise"])
def test_help_leads_with_a_few_options_and_lists_each_once(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    text = capsys.readouterr().out
    lead = re.findall(r"^  (--[\w-]+)", text.partition("what most people need:")[2].partition("\n\n")[0], re.M)
    listed = re.findall(r"^  (--[\w-]+)", text, re.M)
    assert ("--loads" in lead, len(lead) <= 8, listed[: len(lead)]) == (True, True, lead)
    assert sorted(listed) == sorted(a.option_strings[0] for a in _declared(command)._actions[1:] if a.option_strings)


@pytest.mark.parametrize("command", ["verify", "report", "simulate", "appraise", "fleet", "export --out pods.zip"])
def test_a_tilde_before_no_users_name_is_part_of_the_path(command, capsys):
    assert main([*command.split(), "~no such user/plan"]) == 2
    assert re.search("does not exist|no file or folder", capsys.readouterr().err)


def test_no_name_in_a_table_acts_on_the_terminal(folder, monkeypatch, capsys):
    solve_in_process(monkeypatch)
    monkeypatch.setattr("rapidpod.experiment.store.PLOTS", {})
    line = "X\x1b[31m"
    (folder / "routes.csv").write_text(f"start_stop,start_time,end_stop,end_time,line\na,8:00,b,9:00,{line}\n")
    assert main(["plan", *TABLE, "--out", "plan"]) == 0
    for words in (["inspect", *TABLE], ["simulate", "plan"], ["compare", *TABLE, "--subset", line, "--out", "grid"]):
        assert main(words) == 0
        assert repr(line) in capsys.readouterr().out
