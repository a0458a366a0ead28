import dataclasses

import pytest

import rapidpod as rp
from rapidpod.support.display import money
from tests.cases import papers_four_runs


@pytest.mark.parametrize(
    ("amount", "text"),
    [(437.885, "$437.89"), (43_372.1425, "$43,372.14"), (-1e-9, "$0.00"), (0, "$0.00"), (-2, "-$2.00")],
)
def test_money(amount, text):
    assert money(amount) == text


def test_the_table_by_pod_adds_up_to_the_plan():
    plan = rp.solve(papers_four_runs(), rp.Costs.scenario("S5"))
    pods = plan.by_pod
    assert (pods["service_s"] + pods["move_s"] + pods["park_s"] == 25 * 60).all()
    assert (pods["routes"].sum(), pods["move_s"].sum()) == (10, plan.empty_drive_s)
    assert pods["cost"].sum() == pytest.approx(plan.cost.total)


def test_findings_reach_every_view_and_stay_text():
    finding = rp.Finding("odd", "Stop <script>x</script> is odd.", warning=True)
    problem = dataclasses.replace(papers_four_runs(), findings=(finding,))
    for thing in (problem, rp.min_fleet(problem), rp.solve(problem)):
        assert "Warning" in str(thing)
        assert finding.message in str(thing)
        assert "Stop &lt;script&gt;" in thing._repr_html_()
