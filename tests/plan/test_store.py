import csv
import dataclasses
import json
import shutil
import threading
import warnings
from pathlib import Path

import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.cli.main import main
from rapidpod.plan import store
from rapidpod.plan.folder import check_destination
from rapidpod.problem import FRAMES
from tests.cases import papers_four_runs, problem_of, random_case, town

SAVED_PLANS = Path(__file__).parent / "saved"


@pytest.fixture(scope="module")
def plan():
    return rp.solve(papers_four_runs())


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same(loaded, plan):
    assert str(loaded) == str(plan)
    assert store.summarise(loaded) == store.summarise(plan)
    pd.testing.assert_frame_equal(loaded.legs, plan.legs, check_exact=True)
    for name in FRAMES:
        if (frame := getattr(plan.problem, name)) is not None:
            pd.testing.assert_frame_equal(getattr(loaded.problem, name), frame, check_exact=True)
    assert rp.verify(loaded) == rp.verify(plan)


@pytest.mark.parametrize(("seed", "method"), list(enumerate(["exact", "integrated", "hierarchical", "capped"] * 3)))
def test_a_plan_comes_back_whole(tmp_path, seed, method):
    plan = rp.solve(*random_case(seed), method=method)
    assert_same(rp.Plan.load(plan.save(tmp_path / "a" / "plan")), plan)


def test_a_timetable_comes_back_whole_and_the_same_input_gives_the_same_bytes(tmp_path):
    plans = [rp.solve(town(tmp_path / "town", lines=3), rp.Costs.scenario("S5", seed=4)) for _ in range(2)]
    assert_same(rp.Plan.load(plans[0].save(tmp_path / "one")), plans[0])
    assert contents(plans[1].save(tmp_path / "two")) == contents(tmp_path / "one")


@pytest.mark.parametrize("version", range(1, store.FORMAT_VERSION + 1))
def test_plans_saved_in_every_format_version_still_open(version):
    folders = sorted(SAVED_PLANS.glob(f"v{version}_*"))
    assert folders
    for folder in folders:
        plan, summary = rp.Plan.load(folder), json.loads((folder / "summary.json").read_text())
        assert summary["format_version"] == version
        assert (plan.pods, plan.cost.total) == (summary["pods"], summary["cost"]["total"])
        assert "The proof holds" in rp.verify(folder)[-1]


@pytest.mark.parametrize("folder", sorted(SAVED_PLANS.iterdir()), ids=lambda folder: folder.name)
def test_a_saved_plan_is_reported_exported_and_saved_again_in_the_present_format(folder, tmp_path):
    plan = rp.Plan.load(folder)
    assert_same(rp.Plan.load(again := plan.save(tmp_path / "plan")), plan)
    assert json.loads((again / "summary.json").read_text())["format_version"] == store.FORMAT_VERSION
    assert rp.verify(again) == rp.verify(folder)
    assert rp.write_report(folder, tmp_path / "report.html").stat().st_size > 10**6
    if plan.problem.stations["stop_lat"].notna().all():
        for name, kind in (("pods.zip", "tods"), ("pods.geojson", "geojson")):
            assert rp.export(folder, tmp_path / name, format=kind).stat().st_size > 1000


def test_a_column_of_the_users_own_is_kept_and_does_no_harm(plan, tmp_path):
    file = plan.save(tmp_path) / "legs.csv"
    pd.read_csv(file, dtype=str).assign(size="large", origin="mine").to_csv(file, index=False, encoding="utf-8-sig")
    assert set(rp.Plan.load(tmp_path).legs["size"]) == {"large"}
    assert rp.write_report(tmp_path).stat().st_size > 10**6


def test_awkward_ids_stay_text_in_a_spreadsheet_and_come_back_unchanged(tmp_path):
    ids = ["=1+1", "+a", "-3", "@x", "'quoted", "'=b", "NA", "007", "1e5", 'a,"b"', "two\nlines", "Ž"]
    routes = [(stop, 100 * n, stop, 100 * n + 50) for n, stop in enumerate(ids)]
    plan = rp.solve(problem_of(routes, {(a, b): 10 for a in ids for b in ids if a != b}))
    assert set(plan.legs["from_stop"]) == set(ids)
    with (plan.save(tmp_path / "plan") / "legs.csv").open(newline="", encoding="utf-8") as file:
        cells = {row[name] for row in csv.DictReader(file) for name in ("from_stop", "to_stop")}
    assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
    assert_same(rp.Plan.load(tmp_path / "plan"), plan)


def test_legs_that_were_sorted_in_a_spreadsheet_come_back_in_order(plan, tmp_path):
    file = plan.save(tmp_path) / "legs.csv"
    header, *rows = file.read_text().splitlines()
    file.write_text("\n".join([header, *reversed(rows)]))
    loaded = rp.Plan.load(tmp_path)
    assert loaded.legs.reset_index(drop=True).equals(plan.legs)
    assert loaded.intervals.equals(plan.intervals)
    assert rp.verify(tmp_path) == rp.verify(plan)
    assert rp.write_report(loaded, tmp_path / "report.html").stat().st_size > 10**6


def test_an_earlier_plan_and_its_report_are_replaced(plan, tmp_path):
    folder = rp.solve(plan.problem, method="capped").save(tmp_path / "plan")
    (folder / "report.html").touch()
    (folder / ".DS_Store").touch()
    assert rp.Plan.load(plan.save(folder)).method == "exact"
    assert not (folder / "report.html").exists()
    assert list(tmp_path.iterdir()) == [folder]


@pytest.mark.parametrize(
    ("holds_plan", "name", "message"),
    [
        (False, "notes.txt", "is not a plan"),
        (False, "summary.json", "is not a plan"),
        (True, "notes.txt", "also notes.txt"),
        (True, "Thumbs.db/mine.txt", "also Thumbs.db/"),
        (True, "report.html/mine.txt", "also report.html/"),
        (True, "data/mine.csv", "also data/mine.csv"),
        (True, ".ipynb_checkpoints/mine.ipynb", "also .ipynb_checkpoints"),
    ],
)
def test_nothing_else_is_ever_replaced(plan, tmp_path, holds_plan, name, message):
    if holds_plan:
        plan.save(tmp_path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"format_version": 1}')
    before = contents(tmp_path)
    with pytest.raises(rp.InputError, match=message):
        plan.save(tmp_path)
    assert contents(tmp_path) == before


def test_files_and_the_working_folder_are_refused(plan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(rp.InputError, match="working folder"):
        plan.save(".")
    Path("file").touch()
    for place in ("file", "file/plan"):
        with pytest.raises(rp.InputError, match="file is a file"):
            check_destination(place)


@pytest.mark.parametrize(
    ("failure", "raised"), [(OSError(28, "Disk full"), rp.InputError), (KeyboardInterrupt(), None)]
)
@pytest.mark.parametrize("step", ["write_text", "rename"])
def test_a_failed_save_keeps_the_earlier_plan(plan, tmp_path, monkeypatch, failure, raised, step):
    folder = rp.solve(plan.problem, method="capped").save(tmp_path / "plan")
    before, real = contents(tmp_path), getattr(Path, step)

    def fail(path, *args, **options):
        if ".partial" in str(path):
            raise failure
        return real(path, *args, **options)

    monkeypatch.setattr(Path, step, fail)
    with pytest.raises(raised or KeyboardInterrupt):
        plan.save(folder)
    assert contents(tmp_path) == before


def test_a_newer_format_asks_for_an_upgrade(plan, tmp_path):
    file = plan.save(tmp_path / "plan") / "summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": store.FORMAT_VERSION + 1}))
    with pytest.raises(rp.InputError, match=r"has format version .*Upgrade"):
        rp.Plan.load(file.parent)


@pytest.mark.parametrize("writable", [True, False])
def test_a_plan_that_fails_verification_does_not_replace_the_one_before(plan, tmp_path, monkeypatch, capsys, writable):
    wrong = dataclasses.replace(plan, pods=plan.pods + 1, legs=plan.legs if writable else plan.legs.drop(columns="km"))
    monkeypatch.setattr("rapidpod.cli.plan._solved", lambda _: wrong)
    before = contents(plan.save(tmp_path / "plan"))
    for name in ("plan", "new"):
        assert main(["plan", "routes.csv", "--out", str(tmp_path / name)]) == 1
        assert ("The plan claims" if writable else "lack the column km") in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["plan"]
    assert contents(tmp_path / "plan") == before


def test_changing_the_table_by_station_changes_nothing_that_is_saved(tmp_path):
    plan = rp.solve(papers_four_runs())
    plan.by_station["peak"] = 99
    assert rp.verify(plan.save(tmp_path / "plan"))


def test_saving_from_a_program_touches_its_warning_filters_in_no_other_thread(tmp_path, plan, monkeypatch):
    """Two threads within ``catch_warnings``, which pandas uses freely, can leave an "ignore" in force for good."""
    threads, enter = set(), warnings.catch_warnings.__enter__

    def noted(self):
        threads.add(threading.current_thread())
        return enter(self)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", noted)
    plan.save(tmp_path / "plan")
    assert threads <= {threading.current_thread()}


@pytest.mark.parametrize("route", [10**6, -(10**6)])
def test_a_leg_of_format_1_with_an_unknown_route_is_blamed_and_not_the_summary(tmp_path, route):
    folder = shutil.copytree(SAVED_PLANS / "v1_route_table", tmp_path / "plan")
    legs = pd.read_csv(folder / "legs.csv", dtype=str, keep_default_na=False)
    legs.loc[legs["kind"].eq("service").idxmax(), "route"] = str(route)
    legs.to_csv(folder / "legs.csv", index=False)
    with pytest.raises(rp.VerificationError, match="names no route of the problem"):
        rp.verify(folder)


def test_a_plan_can_be_saved_while_python_shuts_down(plan, tmp_path, monkeypatch):
    expected = contents(plan.save(tmp_path / "earlier"))
    with monkeypatch.context() as patch:
        patch.setattr("concurrent.futures.thread._shutdown", True)  # as it is when exit handlers run
        plan.save(tmp_path / "at exit")
    assert contents(tmp_path / "at exit") == expected
