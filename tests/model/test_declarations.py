"""What is declared in one place must be met in the few others that spell it out."""

import dataclasses
import inspect

import pytest

import rapidpod as rp
from rapidpod.flow.engines import ENGINES
from rapidpod.model.buses import Buses
from rapidpod.model.methods import METHODS, Settings
from rapidpod.model.rules import CUTTING, Rules
from rapidpod.support.options import options_of


@pytest.mark.parametrize(
    ("holder", "function", "left_out"),
    [
        (Rules, rp.Problem.from_runs, []),
        (Rules, rp.Problem.from_routes, [name for name, rule in options_of(Rules).items() if rule.group == CUTTING]),
        (Settings, rp.solve, []),
        (Buses, rp.appraise, []),
        (Buses, rp.write_report, []),
        (Settings, rp.compare, ["step_s"]),
    ],
)
def test_each_field_is_a_keyword_with_the_same_default(holder, function, left_out):
    keywords = inspect.signature(function).parameters
    fields = {field.name: field.default for field in dataclasses.fields(holder)}
    assert {name: keywords[name].default for name in fields if name in keywords} == {
        name: default for name, default in fields.items() if name not in left_out
    }


def test_each_method_has_an_engine_and_each_setting_a_method():
    assert ENGINES.keys() == METHODS.keys()
    assert {name for method in METHODS.values() for name in method.settings} == options_of(Settings).keys()
