import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.cli.main import main


@pytest.fixture
def town(tmp_path):
    """A timetable, and the file of three days of loads: light, usual and heavy."""
    gtfs, file = rp.demo_town(tmp_path / "town", lines=3, stops_per_line=6, headway_min=30)
    usual = pd.read_csv(file)
    days = [usual.assign(date=f"2025-03-1{day}", load=usual["load"] * (day + 1) // 2) for day in range(3)]
    pd.concat(days).to_csv(file, index=False)
    return gtfs, file


def test_each_case_has_what_simulate_gives_and_is_reused_only_for_the_same_days(town, solved, tmp_path):
    runs = rp.read_gtfs(town[0])
    days = {"days": 30, "run_spread": 0.5, "loads": town[1]}
    grid = {"methods": "exact", "vary": {"buffer_s": [0, 900]}, "folder": tmp_path / "study"}
    table = rp.compare(runs, **grid, simulate=days)
    for row in table.itertuples():
        alone = rp.simulate(rp.solve(rp.Problem.from_runs(runs, buffer_s=row.buffer_s)), **days)
        assert (row.on_time, row.wait_s, row.left_behind) == (alone.on_time, alone.wait_s, alone.left_behind)
    assert table["on_time"][0] < table["on_time"][1]
    assert rp.compare(runs, **grid, simulate=days).equals(table)
    assert len(solved) == 2
    assert "left_behind" not in rp.compare(runs, **grid, simulate={"days": 31})
    assert len(solved) == 4
    assert "on_time" not in rp.compare(runs, **grid)
    with pytest.raises(rp.InputError, match="dict with some of days"):
        rp.compare(runs, simulate={"day": 3})


def test_one_command_draws_the_fleet_against_riders_left_behind(town, solved, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("rapidpod.experiment.store.PLOTS", {"left.png": ("pods", "left_behind")})
    words = ["compare", str(town[0]), "--loads", str(town[1]), "--methods", "exact", "--out", str(tmp_path / "study")]
    assert main([*words, "--days", "5"]) == 2
    assert "--days has no effect without --simulate" in capsys.readouterr().err
    assert main([*words, "--days", "5", "--simulate", "--vary", "percentile=0,50,100"]) == 0
    table = pd.read_csv(tmp_path / "study/comparison.csv")
    assert table["left_behind"][0] > table["left_behind"][1] > table["left_behind"][2] == 0
    assert (tmp_path / "study/left.png").exists()
    ax = rp.plot.comparison(table, value="pods", against="left_behind")
    assert ax.lines[0].get_xydata().tolist() == table[["left_behind", "pods"]].to_numpy().tolist()
    assert {text.get_text() for text in ax.texts} == {f"loads at percentile {share}" for share in (0, 50, 100)}
