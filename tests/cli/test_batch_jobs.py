"""The command line under what clusters and containers do to it. Status 1 is for a failed plan alone."""

import errno
import logging
import os
import subprocess
import sys

import pytest

import rapidpod as rp
from rapidpod.cli import verify
from rapidpod.cli.main import main

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full, and file names of any bytes")

MAP = """<osm version="0.6"><node id="1" lat="40.70" lon="-74.0"/><node id="2" lat="40.71" lon="-74.0"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way></osm>"""

# A command that warns, and then prints or fails.
COMMAND = """
import logging, sys, warnings
from rapidpod.cli import main, verify
def run(args):
    logging.getLogger("rapidpod").warning("careful")
    warnings.warn("from a library")
    if args.folder != "good":
        raise (main.VerificationError if args.folder == "wrong" else main.SetupError)("no")
    return "fine"
verify.run = run
from rapidpod.__main__ import run
run()
"""


_SUCCEEDS = """
import atexit, runpy, sys, threading
from rapidpod.cli import verify
def command(args):
    atexit.register(print, "handler")
    threading.Thread(target=lambda: (threading.main_thread().join(), print("thread"))).start()
verify.run = command
atexit.register(print, "earlier handler", end="")
class Library:
    def __del__(self, out=sys.stdout):
        out.write(", taken apart")
        out.flush()
library = Library()
"""


@pytest.mark.parametrize(
    ("start", "status", "last"),
    [
        ("from rapidpod.__main__ import run; run()", 0, ""),
        ("from rapidpod.cli.main import main; sys.exit(main())", 0, ", taken apart"),  # the release's script
        ("try: runpy.run_module('rapidpod', run_name='__main__')\nfinally: sys.exit(3)", 3, ", taken apart"),
    ],
)
def test_the_quick_exit_waits_for_all_threads_and_handlers_and_ends_no_other_program(start, status, last):
    script = f"{_SUCCEEDS}import gc; gc.freeze = lambda: None\n{start}"
    done = subprocess.run([sys.executable, "-E", "-c", script, "verify", "plan"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (status, f"thread\nhandler\nearlier handler{last}", "")


@linux
@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("verify good >&-", 0),
        ("verify good <&- >&- 2>&-", 0),
        ("verify good 2>/dev/full", 0),
        ("verify good >/dev/full", 2),
        ("verify good >/dev/full 2>&1", 2),
        ("verify wrong 2>/dev/full", 1),
        ("verify missing 2>/dev/full", 2),
        ("verify missing 2>&-", 2),
        ("verify 2>/dev/full", 2),
        ("--help >&-", 0),
        ("--help >/dev/full", 2),
    ],
)
def test_closed_and_full_streams(words, status):
    done = subprocess.run(
        ["sh", "-c", f'"$0" -c "$1" {words}', sys.executable, COMMAND], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.replace("fine\n", "")) == (status, "")
    assert "Traceback" not in done.stderr
    assert ("No space left" in done.stderr) == words.endswith(" >/dev/full")


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (ZeroDivisionError("by\nzero"), "unforeseen ZeroDivisionError at cli"),
        (ImportError("libstdc++.so.6 is too old"), "too old"),
        (OSError(errno.EDQUOT, "Disk quota exceeded", "somewhere"), "somewhere: Disk quota exceeded"),
    ],
)
def test_an_unforeseen_error_is_one_line_and_not_status_1(monkeypatch, capsys, error, message):
    def fail(args):
        raise error

    monkeypatch.setattr(verify, "run", fail)
    assert main(["verify", "plan"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@linux
@pytest.mark.slow
def test_every_command_takes_paths_that_are_not_utf8(tmp_path, monkeypatch, capsys):
    odd = os.fsdecode(b"caf\xe9")
    monkeypatch.setattr(logging.getLogger("rapidpod"), "propagate", False)  # parallel pytest cannot pass on such a log
    (folder := tmp_path / odd).mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    gtfs, loads = rp.demo_town(folder / "town", lines=1, stops_per_line=4, headway_min=120)
    gtfs, loads = str(gtfs.rename(folder / f"{odd}.zip")), str(loads.rename(folder / f"{odd}.csv"))
    (twin := folder / f"{odd}2.zip").write_bytes((folder / gtfs).read_bytes())
    tables = {
        "routes": "start_stop,start_time,end_stop,end_time,note\na,08:00:00,b,08:10:00,café\n",
        "stops": "stop_id,stop_lat,stop_lon\na,40.70,-74.0\nb,40.71,-74.0\n",
        "travel": "from_id,to_id,seconds\na,b,100\nz,b,5\n",
        "sites": "stop_id,cost_per_min\na,0.01\n",
    }
    for name, text in tables.items():
        (folder / f"{odd}-{name}.csv").write_text(text, encoding="cp1252")
    routes, stops, travel, sites = (f"{odd}-{name}.csv" for name in tables)
    table = ["--stops", stops, "--travel-times", travel, "--sites", sites]
    (folder / f"{odd}-more.csv").write_text(tables["routes"])
    commands = [
        ["demo", "--lines", "1", "--keep", f"{odd}-demo"],
        ["inspect", gtfs, "--loads", loads],
        ["fleet", gtfs, str(twin), "--json"],
        ["compare", routes, f"{odd}-more.csv", *table, "--methods", "exact", "--out", f"{odd}-cases"],
    ]
    for number, source in enumerate([[gtfs, "--loads", loads], [gtfs, str(twin)], [routes, *table]]):
        plan = str(folder / f"{odd}{number}")
        commands += [["plan", *source, "--out", plan], ["verify", plan], ["report", plan]]
        commands += [["export", plan, "--out", f"{plan}-out.{suffix}"] for suffix in ("zip", "geojson")]
    commands += [["simulate", f"{odd}0", "--loads", loads]]
    (folder / f"{odd}.osm").write_text(MAP)
    commands += [
        ["fleet", routes, "--stops", stops, "--streets", f"{odd}.osm", "--save-travel-times", f"{odd}.parquet"]
    ]
    outcomes = [(words[0], main(words), capsys.readouterr().err[-300:]) for words in commands]
    assert [outcome for outcome in outcomes if outcome[1]] == []
    assert main(["fleet", f"{odd}-missing.zip"]) == 2
    assert "unforeseen" not in capsys.readouterr().err
