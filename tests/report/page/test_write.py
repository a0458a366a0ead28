import dataclasses
import json
import re
import sys
from functools import cache
from html import escape

import pandas as pd
import pytest

import rapidpod as rp
from rapidpod.cli.main import main
from rapidpod.support.display import money
from tests.gpu.conftest import fake_gpu  # noqa: F401
from tests.report.plans import HTML_NAME, SHAPES, UNDER_RULES, plan_of, street


@pytest.fixture
def folder(tmp_path):
    return plan_of("street").save(tmp_path / "plan")


def words(page):
    """What the page says before any script runs."""
    return page.read_text(encoding="utf-8").partition("<script")[0]


@pytest.fixture(scope="module")
def words_of(tmp_path_factory):
    """Those of each shape of plan, whose page is written once."""
    return cache(lambda shape: words(rp.write_report(plan_of(shape), tmp_path_factory.mktemp("page") / "page.html")))


def test_the_command_adds_one_file_and_the_plan_stays_a_plan(folder, capsys):
    before = set(folder.rglob("*"))
    assert main(["report", str(folder)]) == 0
    assert "taken to have 70 places" in words(folder / "report.html")
    assert main(["report", str(folder), "--bus-capacity", "45"]) == 0
    assert "taken to have 45 places" in words(folder / "report.html")
    assert set(folder.rglob("*")) - before == {folder / "report.html"}
    assert str(folder / "report.html") in capsys.readouterr().out
    plan_of("street").save(folder)


def test_a_plan_and_its_folder_give_the_same_page(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert rp.write_report(plan_of("street")).resolve() == tmp_path / "report.html"
    assert rp.write_report(folder).read_bytes() == (tmp_path / "report.html").read_bytes()


@pytest.mark.usefixtures("fake_gpu")
def test_frames_of_the_gpu_give_the_same_page_and_plots(folder, tmp_path):
    from matplotlib.figure import Figure

    plan = rp.Plan.load(folder, device="gpu")
    assert plan.problem.device == "gpu"
    assert rp.write_report(plan, tmp_path / "gpu.html").read_bytes() == rp.write_report(folder).read_bytes()
    for name in set(rp.plot.__all__) - {"comparison", "batteries", "power"}:
        titles = {
            getattr(rp.plot, name)(each, ax=Figure().subplots()).get_title("left") for each in (plan, plan_of("street"))
        }
        assert len(titles) == 1


@pytest.mark.parametrize(
    ("shape", "claim"),
    [
        ("street", 'class="optimal">Optimal: no plan costs less than'),
        ("some places", 'class="partial">No plan has fewer pods'),
        ("no places", 'class="partial">The plan is valid. The integrated method saves no proof'),
        ("cruising", "h cruising</mark> to avoid parking"),
        ("no loads", "cannot show that pods suffice"),
        ("one route", "no bus runs to compare with"),
    ],
)
def test_the_page_claims_what_is_known_and_no_more(shape, claim, words_of):
    assert claim in words_of(shape)


@pytest.mark.parametrize("shape", [*SHAPES, *UNDER_RULES])
def test_the_page_names_no_flag_or_keyword(shape, words_of):
    text = re.sub("<[^>]*>", " ", words_of(shape).partition("<body>")[2])
    assert not re.findall(r"--[a-z].*|\(\w+=.*|problem\.\w.*", text)


def test_the_page_shows_what_appraise_and_simulate_find(folder):
    flags = "--bus-fleet-cost 90 --bus-service-cost 1 --run-spread 0.6 --days 40"
    assert main(["report", str(folder), *flags.split()]) == 0
    header, _, rest = words(folder / "report.html").partition("</header>")
    fleets = rp.appraise(folder, bus_fleet_per_day=90, bus_service_per_min=1).by_fleet
    assert "".join(f"<td>{money(cost)}</td>" for cost in fleets["cost"]) in rest
    assert f"<td>{money(fleets['break_even_per_day'].iloc[-1])}</td></tr>" in rest
    assert f"<td>{rp.simulate(folder, run_spread=0.6, days=40).on_time:.1%}</td></tr>" in rest
    assert all(
        part in header for part in ("driverless", "Not priced", "so the costs favour pods", "would leave on time")
    )


def test_buses_are_not_guessed_where_travel_times_are_missing(tmp_path):
    loads = pd.DataFrame({"trip_id": "3", "stop_sequence": [0, 1, 2], "load": [0, 5, 0]})
    times = pd.DataFrame({"from_id": ["b", "c"], "to_id": ["c", "b"], "seconds": 9})
    plan = rp.solve(street(min_pods=0, loads=loads, travel_times=times))
    assert "Buses could not be planned" in words(rp.write_report(plan, tmp_path / "page.html"))


def test_a_plan_that_stopped_early_is_not_called_optimal(tmp_path):
    plan = dataclasses.replace(plan_of("street"), lower_bound=plan_of("street").cost.total / 2, stopped_early=True)
    assert 'class="partial">Stopped early' in words(rp.write_report(plan, tmp_path / "page.html"))


def test_a_false_proof_gets_no_page_and_the_earlier_page_stays(folder, capsys):
    earlier = rp.write_report(folder).read_bytes()
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | {"lower_bound": summary["lower_bound"] + 1}))
    assert main(["report", str(folder)]) == 1
    assert "failed verification" in capsys.readouterr().err
    assert (folder / "report.html").read_bytes() == earlier


def test_warnings_lead_and_stay_text(tmp_path):
    plan = plan_of("street")
    findings = (rp.Finding("a", f"Odd: {HTML_NAME}", warning=True), rp.Finding("b", HTML_NAME))
    plan = dataclasses.replace(plan, problem=dataclasses.replace(plan.problem, findings=findings))
    header, _, rest = words(rp.write_report(plan, tmp_path / "page.html")).partition("</header>")
    assert f"<li>Odd: {escape(HTML_NAME)}</li>" in header
    assert f"<li>{escape(HTML_NAME)}</li>" in rest


@pytest.mark.parametrize(("shape", "caveat"), [("street", "1 of 3 runs has no count"), ("no loads", "No loads")])
def test_missing_counts_stand_beside_the_answer(shape, caveat, words_of):
    assert caveat in words_of(shape).partition("</header>")[0]


@pytest.mark.parametrize(
    ("out", "complaint"),
    [
        ("mine.html", "is not a report"),
        ("plan", "End its name in .html"),
        ("plan/legs.csv", "End its name in .html"),
        ("plan/other.html", "takes no page but report.html"),
        ("plan/data/report.html", "takes no page but report.html"),
        ("mine.html/page.html", "Cannot write"),
    ],
)
def test_no_other_file_is_harmed(out, complaint, folder, tmp_path, capsys):
    (tmp_path / "mine.html").write_text("<p>Mine</p>")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    assert main(["report", str(folder), "--out", str(tmp_path / out)]) == 2
    assert complaint in capsys.readouterr().err
    assert {file: file.read_bytes() for file in tmp_path.rglob("*.*")} == before


def test_bad_arguments_get_one_message(folder, tmp_path, monkeypatch):
    with pytest.raises(rp.InputError, match="is not a plan: it does not exist"):
        rp.write_report(tmp_path / "nothing")
    with pytest.raises(rp.InputError, match="not Problem"):
        rp.write_report(plan_of("street").problem)
    with pytest.raises(rp.InputError, match="bus capacity"):
        rp.write_report(folder, bus_capacity=0)
    with pytest.raises(rp.InputError, match="keys among days"):
        rp.write_report(folder, delays={"spread": 1})
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(rp.SetupError, match=r"\[plot\]"):
        rp.write_report(folder)
    assert list(tmp_path.iterdir()) == [folder]
