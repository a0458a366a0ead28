import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import rapidpod as rp
from rapidpod.experiment.labels import cell_text, phrase
from rapidpod.experiment.plots import comparison
from rapidpod.experiment.variations import VARIABLES

TABLE = pd.DataFrame(
    [
        ("$\\oops$", 8, "S1", "exact", None, 0.0, 10.0, None),
        ("$\\oops$", 8, "S1", "capped", 30, 0.02, 20.0, 500),
        ("all", 16, "S1", "exact", None, 0.0, 30.0, None),
        ("all", 16, "S1", "capped", 30, None, None, 900),
    ],
    columns=["network", "pod_capacity", "scenario", "method", "step_s", "gap", "solve_s", "g_edges"],
).astype({"step_s": "Int64", "g_edges": "Int64"})


def drawn(table, **options):
    ax = comparison(table, ax=Figure().subplots(), **options)
    ax.figure.savefig(io.BytesIO())
    marks = {dots.get_label(): np.ma.compress_rows(np.ma.array(dots.get_offsets())).tolist() for dots in ax.collections}
    return ax, marks


@pytest.mark.parametrize("table", [TABLE, pd.read_csv(io.StringIO(TABLE.to_csv(index=False)))])
def test_each_case_is_a_mark_in_its_row(table):
    ax, marks = drawn(table, value="gap")
    assert {label: [(x, round(y)) for x, y in dots] for label, dots in marks.items()} == {
        "exact": [(0, 0), (0, 1)],
        "capped, 30 s": [(2, 0)],
    }
    assert [label.get_text() for label in ax.get_yticklabels()] == ["$\\oops$, 8 riders, S1", "all, 16 riders, S1"]
    assert {"2.00%", "capped, 30 s: no result"} <= {text.get_text() for text in ax.texts}


def test_all_but_a_few_runs_on_time_are_not_shown_as_all():
    ax, _ = drawn(TABLE[:1].assign(on_time=0.9999), value="on_time")
    assert [text.get_text() for text in ax.texts] == [cell_text("on_time", 0.9999)] == ["99.9%"]


def test_against_size():
    ax, marks = drawn(TABLE, value="solve_s", against="g_edges")
    assert (marks, ax.get_xscale(), ax.get_yscale()) == ({"capped, 30 s": [[500, 20]]}, "log", "log")


def test_nothing_but_failures_still_draws():
    assert drawn(TABLE[3:], value="solve_s")[1] == {"capped, 30 s": []}
    assert drawn(TABLE[3:], value="solve_s", against="g_edges")[1] == {}


@pytest.mark.parametrize(
    ("table", "value", "message"),
    [(TABLE, "method", "Choose among gap, solve_s"), (TABLE[:0], "gap", "at least one row"), ("x.csv", "gap", "table")],
)
def test_bad_arguments(table, value, message):
    with pytest.raises(rp.InputError, match=message):
        comparison(table, value=value)


def row_names(**columns):
    rows = pd.DataFrame({"network": "all", "pod_capacity": 16, "scenario": "S1", "method": "exact"} | columns)
    ax, marks = drawn(rows.assign(step_s=None, gap=0.0), value="gap")
    assert [round(place) for _, place in marks["exact"]] == list(range(len(rows)))
    return [" ".join(label.get_text().split()) for label in ax.get_yticklabels()]


def test_rows_are_named_by_what_varies():
    assert row_names(spaces=[2, None, 2], fleet_per_day=[10.0, 10.0, 12.5], buffer_s=60) == [
        "spaces for 2, $10 a pod, S1",
        "unlimited spaces, $10 a pod, S1",
        "spaces for 2, $12.50 a pod, S1",
    ]


def test_what_is_left_out_is_named_by_its_effect():
    assert row_names(couple_at=[None, "ends", "none"]) == [
        "coupling anywhere, S1",
        "coupling at ends, S1",
        "coupling at none, S1",  # a file of that name
    ]


@pytest.mark.parametrize("name", VARIABLES)
def test_no_variable_is_shown_by_its_keyword(name):
    unset, given = phrase(name, None), phrase(name, 7)
    assert "7" in given
    assert not {"_", "="} & {*unset, *given}
    assert "none" not in unset


@pytest.mark.parametrize("column", ["network", "scenario", "couple_at"])
def test_long_names_keep_what_tells_them_apart(column):
    long = "the lines that cross the river on weekdays, "
    ends = {"north": "north", "south": "south", f"east{long}1": "1", f"east{long}2": "2", f"west{long}": "west"}
    names = row_names(**{column: [long + end for end in ends]})
    assert len(set(names)) == len(ends)
    assert all(mark in name and len(name) < 80 for name, mark in zip(names, ends.values(), strict=True))


def test_names_that_differ_in_spaces_alone_are_numbered():
    assert row_names(network=["a b", "a  b"]) == ["a b (1), S1", "a b (2), S1"]
