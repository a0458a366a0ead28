import json
import logging
from pathlib import Path

import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.cli import study, vary
from rapidpod.cli.main import _declared, _parse, main
from rapidpod.cli.study_keys import ON_INPUT, ON_PLAN
from tests.experiment.stand_in import solve_in_process

HEAD = 'input = "gtfs.zip"\n'
OUT = '\n[plan]\nout = "plan"\n[compare]\nout = "grid"\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("town").mkdir()


def write(text, encoding="utf-8"):
    Path("town/study.toml").write_bytes(text.encode(encoding))


def parsed(command, *flags):
    return _parse(study.expand([command, "town/study.toml", *flags], _declared)[0])


@pytest.mark.slow
def test_one_file_serves_every_command(monkeypatch, capsys):
    solve_in_process(monkeypatch)
    monkeypatch.setattr("rapidpod.experiment.store.save_plots", lambda *_: False)
    gtfs, loads = rp.demo_town("town", lines=2, stops_per_line=4, headway_min=120)
    rules = (
        'loads = "loads.csv"\nbuffer = 600\ncapacity = 9\nlines = "L1"\nscenario = "S5"\nmethod = "exact"\ndays = 3\n'
    )
    grid = 'subset = [["L1", "L2"]]\ncapacities = [4]\nvary.buffer = [0, 60]\n[export]\nout = "pods.geojson"'
    write(f"{HEAD}{rules}bus-fleet-cost = 99\nbus-service-cost = 1{OUT}{grid}")
    for command in (*ON_INPUT, *ON_PLAN):
        assert main([command, "town/study.toml"]) == 0, capsys.readouterr().err
    assert main(["appraise", "town/study.toml", "town/plan"]) == 0
    assert capsys.readouterr().out.count("A bus costs $99") == 2
    assert "A bus costs $99" in Path("town/plan/report.html").read_text()

    def cost(lines, **rules):
        problem = rp.Problem.from_runs(rp.read_gtfs(gtfs, lines=lines), loads=loads, **rules)
        return rp.solve(problem, rp.Costs.scenario("S5")).cost.total

    saved = json.loads(Path("town/plan/summary.json").read_text())["cost"]["total"]
    assert saved == pytest.approx(cost("L1", buffer_s=600, pod_capacity=9))
    costs = pd.read_csv("town/grid/comparison.csv")["cost"].tolist()
    assert costs == pytest.approx([cost(None, buffer_s=buffer, pod_capacity=4) for buffer in (0, 60)])
    assert main(["compare", "town/study.toml", "--buffer", "30", "--capacity", "7", "--lines", "L2"]) == 0
    costs = pd.read_csv("town/grid/comparison.csv")["cost"].tolist()
    assert costs == pytest.approx([cost("L2", buffer_s=30, pod_capacity=7)])


@pytest.mark.parametrize("command", [*ON_INPUT, *ON_PLAN])
def test_every_flag_is_a_key_that_means_the_same(command):
    lines, words = [], []
    for action in _declared(command)._actions:
        if action.option_strings and action.dest not in ("help", "scheduler", "csv"):  # those exclude others
            flag, kind = action.option_strings[0], str(action.metavar)
            value = "a=b" if "=" in kind else "/a" if kind.endswith(("FILE", "PATH", "DIR")) else 7
            value = action.choices[-1] if action.choices else value
            lines.append(f"{flag[2:]} = {'true' if action.nargs == 0 else json.dumps(value)}")
            words += [flag] if action.nargs == 0 else [flag, str(value)]
    write("\n".join([f"[{command}]", *lines]))
    typed, read = _parse([command, "/in", *words]), parsed(command, "/in")
    assert vars(read) | {"command": None} == vars(typed) | {"command": None}


@pytest.mark.parametrize(
    ("lines", "flags", "expected"),
    [
        ("date = 2025-03-04", [], {"date": "2025-03-04"}),
        ("buffer = 60.0\nfleet_cost = '$9'", [], {"buffer_s": 60, "fleet_per_day": 9}),
        ("lines = [1, 'M5']", [], {"lines": ["1", "M5"]}),
        ("lines = '-1'", [], {"lines": ["-1"]}),
        ("loads = ['a\\b.csv', '/c', '~/d', 'C:\\e']", [], {"loads": ["town/a/b.csv", "/c", "~/d", "C:\\e"]}),
        ("couple-at = 'ends'", [], {"couple_at": "ends"}),
        ("couple-at = 'hubs.csv'", [], {"couple_at": "town/hubs.csv"}),
        ("load-column = { load = 'Riders' }", [], {"load_column": [("load", "Riders")]}),
        ("fill-uncounted = false", [], {"fill_uncounted": None}),
        ("loads = ['a', 'b']", ["--loads", "c.toml"], {"loads": ["c.toml"]}),
        ("spaces = 2\nbuffer = 5", ["--spaces", "none", "--buffer=NONE"], {"spaces": None, "buffer_s": None}),
        ("fill-uncounted = true", ["--fill-uncounted", "none"], {"fill_uncounted": None}),
        ("workers = 2", ["--scheduler", "x"], {"workers": None, "scheduler": "x"}),
        ("", ["--out", "p", "a.zip", "b.zip"], {"input": ["a.zip", "b.zip"], "out": "p"}),
    ],
)
def test_values_and_overrides(lines, flags, expected):
    write(HEAD + lines + OUT)
    args = vars(parsed("plan", *flags))
    assert {name: args[name] for name in expected} == expected


def test_headings_and_the_grid():
    top = "scenarios = ['S2', 'S3']\nscenario = 'S5'\nspaces = 2\nfill-uncounted = true\nbuffer = 5"
    own = "spaces = 'none'\nfill-uncounted = false\nbuffer = 6\n[compare.vary]\nsites = ['a.csv', 'none']\n"
    write(f"{HEAD}{top}{OUT}{own}'capacity:fleet-cost' = [[8, 9.0], [16, 13.7]]")
    plan, grid = parsed("plan"), parsed("compare")
    assert (plan.scenario, plan.spaces, plan.fill_uncounted, plan.buffer_s) == ("S5", 2, True, 5)
    assert (grid.scenarios, grid.spaces, grid.fill_uncounted, grid.buffer_s) == (["S2", "S3"], None, None, 6)
    assert grid.vary == ["sites=town/a.csv,none", "capacity:fleet-cost=8:9,16:13.7"]


@pytest.mark.parametrize("place", ["Transit, Inc", "plans: 2025"])
@pytest.mark.parametrize(
    "grid",
    [
        "[compare.vary]\nsites = ['a.csv', 'none']\n'parking:--Travel-times' = [['C:/p.csv', 't.csv']]",
        """vary = ['sites=a.csv,none', 'parking:travel_times="C:/p.csv":t.csv']""",
    ],
)
def test_a_varied_path_starts_at_the_studys_folder_and_is_kept_whole(place, grid):
    Path(place).mkdir()
    Path(place, "study.toml").write_text(HEAD + OUT + grid)
    args = _parse(study.expand(["compare", f"{place}/study.toml"], _declared)[0])
    assert vary.read(args) == {
        ("sites",): [(f"{place}/a.csv",), (None,)],
        ("parking", "travel_times"): [("C:/p.csv", f"{place}/t.csv")],
    }


def test_a_path_that_begins_with_a_dash_is_no_flag():
    Path("study.toml").write_text('input = "-a.zip"\n[plan]\nout = "-b"')
    plan, verify = (_parse(study.expand([command, "study.toml"], _declared)[0]) for command in ("plan", "verify"))
    assert (plan.input, plan.out, verify.folder) == (["./-a.zip"], "./-b", "./-b")


@pytest.mark.parametrize("grid", ["vary.buffer = [-1]", "vary = 'layover:buffer=1:-1'"])
def test_a_bad_value_under_vary_names_that_key(grid, capsys):
    write(HEAD + OUT + grid)
    assert main(["compare", "town/study.toml"]) == 2
    assert "See the key compare.vary of" in capsys.readouterr().err
    write(HEAD + OUT + "vary.buffer = [1]")
    assert main(["compare", "town/study.toml", "--buffer=-1"]) == 2
    assert "See the key" not in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_what_windows_saves(encoding):
    write(f"{HEAD}lines = 'Ж'{OUT}".replace("\n", "\r\n"), encoding)
    assert parsed("plan").lines == ["Ж"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "bufer = 1" + OUT, "unknown key 'bufer'. Did you mean buffer?"),
        (HEAD + "pod_capacity = 1" + OUT, "Did you mean capacity?"),
        (HEAD + OUT + "vray = 1", "'compare.vray'. Did you mean vary?"),
        (HEAD + OUT + "bus-capacity = 1", "Put it under [appraise] or [report], or above the first heading"),
        (HEAD + OUT + "[comprae]", "Did you mean compare?"),
        (HEAD + OUT + "[rules]\nbuffer = 1", "Keys need no heading"),
        (HEAD + "out = 'plan'", "put it under [plan] or [compare]"),
        (HEAD, 'Add out = "..." under [plan], or give --out'),
        (OUT, 'Add input = "gtfs.zip"'),
        (HEAD + "min-pods = 1\nmin_pods = 2" + OUT, "both min-pods and min_pods"),
        (HEAD + "buffer = 1.5" + OUT, "buffer must be a whole number of seconds, not '1.5'"),
        (HEAD + "buffer = true" + OUT, "not true"),
        (HEAD + "buffer = 00:02:00" + OUT, "whole number of seconds"),
        (HEAD + "buffer = [1, 2]" + OUT, "under [compare.vary]"),
        (HEAD + "lines = [1.10]" + OUT, "lines must be text in quotes"),
        (HEAD + "lines = []" + OUT, "empty list"),
        (HEAD + "loads = 5" + OUT, "a path in quotes"),
        (HEAD + "loads = ''" + OUT, "loads is empty"),
        (HEAD + "fill-uncounted = 'yes'" + OUT, "true or false"),
        (HEAD + "method = 'exakt'" + OUT, "Did you mean exact?"),
        (HEAD + "date = 2025-03-04T10:00:00" + OUT, "must be a date"),
        (HEAD + "vary.buffer = [[]]" + OUT, "empty list"),
        (HEAD + 'loads = "data\\trips.csv"' + OUT, "in single quotes"),
        (HEAD + 'loads = "data\\loads.csv"' + OUT, "in single quotes"),
        (HEAD + "loads = loads.csv" + OUT, "line 2"),
        (HEAD + "loads = \u201cloads.csv\u201d" + OUT, "straight quotes"),
        (HEAD + HEAD + OUT, "each key and heading once"),
        (HEAD + "buffer = -1" + OUT, "See the key buffer of"),
        (HEAD + "move-cost = -1" + OUT, "See the key move-cost of"),
        (HEAD + OUT, "no file or folder 'town/gtfs.zip'. Check the path. See the key input of"),
    ],
)
def test_a_bad_study_gets_one_message_that_names_it(capsys, caplog, text, message):
    write(text)
    with caplog.at_level(logging.INFO):
        assert main(["plan", "town/study.toml"]) == 2
    error = capsys.readouterr().err
    assert message in error
    assert (error.count("\n"), error.count("town/study.toml"), caplog.text) == (1, 1, "")


def test_studies_that_cannot_be_read(capsys):
    write(f"{HEAD}lines = 'é'{OUT}", "cp1252")
    for files, message in [(["town/study.toml"], "UTF-8"), (["a.toml"], "Cannot read"), (["a.toml", "b.toml"], "both")]:
        assert main(["plan", *files]) == 2
        assert message in capsys.readouterr().err


def test_a_key_under_a_commands_own_heading_is_never_ignored(capsys):
    write(f"{HEAD}{OUT}days = 3")
    assert main(["compare", "town/study.toml"]) == 2
    assert "without --simulate. Add that. See the key compare.days of" in capsys.readouterr().err
