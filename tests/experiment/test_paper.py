import io
import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import linregress

import rapidpod as rp
from rapidpod.experiment.paper import as_markdown
from tests.cases import route_table

NETWORKS, SCENARIOS, STEPS = ["b", "a|*x*"], ["S5", "S1", "S2"], [60, 15, 30]
METHODS = ["integrated", "hierarchical", "capped"]


@pytest.fixture
def table():
    """A made-up comparison, in which each digit of a cost says something of its case."""
    rows = [
        {"network": network, "scenario": scenario, "method": method, "step_s": step, "g_edges": (n + 1) * 6000 // step}
        | {"cost": 1000 * n + 100 * int(scenario[1]) + step + m / 10, "stations": n + 5, "runs": None, "h_edges": n + 7}
        for (n, network), scenario, (m, method), step in itertools.product(
            enumerate(NETWORKS), SCENARIOS, enumerate(METHODS), STEPS
        )
    ]
    table = pd.DataFrame(rows)
    noise = np.random.default_rng(0).uniform(1, 2, len(table))
    return table.assign(solve_s=table["g_edges"] ** 1.5 * noise, peak_memory_mb=3 * table["g_edges"] ** 0.5)


@pytest.mark.parametrize("through_csv", [False, True])
def test_each_cell_is_its_case(table, through_csv):
    found = rp.paper_tables(pd.read_csv(io.StringIO(table.to_csv(index=False))) if through_csv else table)
    assert all(found[name].index.tolist() == NETWORKS for name in ("sizes", "by_step", "by_scenario", "capped"))
    assert found["sizes"].iloc[1].tolist() == [6, 800, 400, 200, 8]
    assert found["by_step"].iloc[1].to_dict() == {
        ("Integrated", "15 s"): 1115,
        ("Integrated", "30 s"): 1130,
        ("Integrated", "60 s"): 1160,
        ("Hierarchical", "30 s"): 1130.1,
    }
    assert found["by_scenario"].loc["b"].to_dict() == {
        ("S5", "Integrated"): 530,
        ("S5", "Hierarchical"): 530.1,
        ("S2", "Integrated"): 230,
        ("S2", "Hierarchical"): 230.1,
    }
    assert found["capped"].loc["b"].tolist() == pytest.approx([530, 3 * 200**0.5, 530.2, 3 * 200**0.5])


def test_the_growth_is_the_regression_of_the_logarithms_in_the_table_and_the_plot(table):
    growth, own = rp.paper_tables(table)["growth"], table[table["method"] == "capped"]
    line = linregress(np.log(own["g_edges"]), np.log(own["solve_s"]))
    expected = [np.exp(line.intercept), line.slope, line.rvalue**2, len(own)]
    assert growth.loc["Hierarchical-Capped", "Time (s)"].tolist() == pytest.approx(expected)
    assert growth.loc["Integrated", "Memory (MB)"].tolist()[:3] == pytest.approx([3, 0.5, 1])
    ax = rp.plot.comparison(own.assign(pod_capacity=16), value="solve_s", against="g_edges", ax=Figure().subplots())
    x, y = ax.lines[0].get_data()
    assert y == pytest.approx(expected[0] * np.array([100, 800]) ** line.slope)
    assert f"= {line.rvalue**2:.2f}" in ax.lines[0].get_label()
    assert x.tolist() == [100, 800]


def test_what_the_grid_lacks_is_left_out(table):
    assert list(rp.paper_tables(table.query("step_s == 60 and scenario == 'S2'"))) == ["sizes", "by_step", "capped"]
    assert rp.paper_tables(table.assign(method="exact")) == {}
    with pytest.raises(rp.InputError, match="the table that compare returns"):
        rp.paper_tables(table[["cost"]])


def test_varied_values_make_instances(table):
    varied = pd.concat([table.assign(spaces=None, buffer_s=1), table.assign(spaces=2, buffer_s=1, cost=0.0)])
    by_step = rp.paper_tables(varied)["by_step"].iloc[:, 0]
    assert by_step[["b, unlimited spaces", "b, spaces for 2"]].tolist() == [115, 0]


def test_the_page_sets_the_lower_in_bold_and_keeps_names_as_text(table):
    hierarchical = table["method"] == "hierarchical"
    table.loc[hierarchical & (table["scenario"] == "S2"), "cost"] -= 0.099
    table.loc[hierarchical & (table["scenario"] == "S1") & (table["network"] == "b"), "cost"] = np.nan
    page = as_markdown(rp.paper_tables(table))
    assert "| b | 115.00 | 130.00 | 160.00 |  |\n| a\\|\\*x\\* | 1115.00 | **1130.00** | 1160.00 | 1130.10 |" in page
    assert "| b | **530.00** | 530.10 | 230.00 | 230.00 |" in page


def test_the_row_of_instance_3_is_the_published_one(data, solved, tmp_path):
    instances = {"3": route_table(data, "paper/instance_3.csv", None)}
    rp.compare(instances, steps_s=[5, 15, 30, 60], methods=["integrated", "hierarchical"], folder=tmp_path)
    assert "| 3 | 437.89 | 437.89 | 437.89 | 437.89 | 437.89 |" in (tmp_path / "paper_tables.md").read_text()
    rp.compare(instances, methods="exact", folder=tmp_path)
    assert not (tmp_path / "paper_tables.md").exists()
