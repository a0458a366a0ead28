import io

import pytest
from matplotlib.figure import Figure

import rapidpod as rp
from rapidpod.report.plots import glyphs
from tests.experiment.stand_in import solve_in_process

pytestmark = pytest.mark.filterwarnings("error")

IN_NO_FONT = "\U0010fff0\U0010fff1"
IN_ANOTHER_FONT = "\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}"  # STIX, which comes with matplotlib, has it


@pytest.mark.parametrize(("name", "messages"), [(IN_NO_FONT, 1), (IN_ANOTHER_FONT, 0), ("Zürich", 0)])
def test_a_name_in_any_script_costs_one_message_at_most(tmp_path, caplog, monkeypatch, name, messages):
    solve_in_process(monkeypatch)
    glyphs._warn_of_boxes.cache_clear()
    gtfs, loads = rp.demo_town(tmp_path, lines=1, stops_per_line=4, headway_min=120)
    runs = rp.read_gtfs(gtfs)
    runs.stops["stop_name"] = runs.trips["line"] = name
    plan = rp.solve(rp.Problem.from_runs(runs, loads=loads))
    table = rp.compare({name: plan.problem, "other": plan.problem}, methods=["exact"])
    caplog.clear()
    shown = ""
    for plot in set(rp.plot.__all__) - {"batteries", "power"}:
        ax = getattr(rp.plot, plot)(table if plot == "comparison" else plan, ax=Figure().subplots())
        ax.figure.savefig(io.BytesIO(), dpi=20)
        shown += "".join(text.get_text() for text in ax.findobj(lambda artist: hasattr(artist, "get_text")))
    assert len(caplog.records) == messages
    assert ("□□" if messages else name) in shown
