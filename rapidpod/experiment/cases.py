"""The cases of a comparison: every distinct combination of a problem, rates, a method and its options."""

import dataclasses
import hashlib
import json
import logging
import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from rapidpod.experiment.instances import Instance
from rapidpod.experiment.labels import in_words
from rapidpod.experiment.variations import RATES, Axes, as_list
from rapidpod.flow.refusals import obstacle
from rapidpod.model.costs import Costs
from rapidpod.model.delays import Delays
from rapidpod.model.methods import DEFAULT_STEP_S, MAX_STEP_S, METHODS, Proof, Settings, method_named
from rapidpod.support.errors import InputError
from rapidpod.support.options import whole_option
from rapidpod.support.version import __version__

_log = logging.getLogger(__name__)

# Gaps are measured from the bound of the first of these that can solve a problem.
_REFERENCES = [name for name, method in METHODS.items() if method.proof is Proof.BOUND]


class Scenario(NamedTuple):
    """Rates, with their name and their cells of the table."""

    name: str
    costs: Costs
    varied: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Case:
    """One row of the table. ``options`` are the keywords of `solve`, with none that its method ignores."""

    instance: Instance
    scenario: Scenario
    options: dict[str, Any]
    delays: Delays | None = None  # with which to replay its plan

    @cached_property
    def key(self) -> str:
        """Equal for two cases only if nothing that could change the outcome differs."""
        costs = dataclasses.asdict(self.scenario.costs)
        content = [__version__, self.instance.digest, costs, self.options, self.delays]
        return hashlib.sha256(json.dumps(content, sort_keys=True, default=repr).encode()).hexdigest()[:32]

    @property
    def packed(self) -> bytes:
        """The rates and options, for another process."""
        return pickle.dumps((self.scenario.costs, self.options, self.delays))

    def __str__(self) -> str:
        step = self.options.get("step_s")
        method = self.options["method"] + (f" at {step} s" if step else "")
        return ", ".join([method, self.scenario.name, *in_words(self.scenario.varied), f"network {self.instance}"])


class Ways:
    """The methods of a comparison, with their steps and options, checked.

    Args:
        named: Whether the user chose the methods. One that can then solve none of the problems is an error.
    """

    def __init__(self, methods: object, steps_s: object, options: dict[str, Any], *, named: bool) -> None:
        self._methods, self._named = as_list(methods, "methods"), named
        for name in self._methods:
            method_named(name)
        Settings.used_by([*_REFERENCES, *self._methods], options)
        listed = as_list(DEFAULT_STEP_S if steps_s is None else steps_s, "steps")
        self._steps = [whole_option(step, "Each step (--steps, steps_s=)", 1, MAX_STEP_S) for step in listed]
        self._options = {name: value for name, value in {"step_s": steps_s, **options}.items() if value is not None}

    def cases(
        self, instances: list[Instance], scenarios: list[Scenario], axes: Axes, delays: Delays | None
    ) -> list[Case]:
        """The whole grid in the order of the table, without the methods that cannot keep to a problem's rules."""
        able = {instance: self._able(instance) for instance in instances}
        for name in self._methods if self._named else []:
            unable = [instance for instance in instances if name not in able[instance]]
            if unable and name != "exact":  # which stands for each problem's reference, as it does in `solve`
                reason = obstacle(name, unable[0].problem)
                if len(unable) == len(instances):
                    raise InputError(str(reason))
                _log.warning("%s is left out for %d of the %d problems. %s", name, len(unable), len(instances), reason)
        used = {option for names in able.values() for name in names for option in METHODS[name].settings}
        for option in self._options:
            if option not in used:
                _log.warning("None of the chosen methods has a use for %s, so that has no effect.", option)
        return [
            Case(instance, scenario, {**way, "device": instance.problem.device}, _seeded(delays, scenario))
            for instance in instances
            for scenario in scenarios
            if axes.hold(instance.varied | scenario.varied)
            for name in able[instance]
            for way in self._keywords(name)
        ]

    def _able(self, instance: Instance) -> list[str]:
        """The methods that can solve a problem, with its reference first."""
        reference, chosen = (
            [name for name in names if not obstacle(name, instance.problem)] for names in (_REFERENCES, self._methods)
        )
        return list(dict.fromkeys([*reference[:1], *chosen]))

    def _keywords(self, name: str) -> list[dict[str, Any]]:
        """The keywords of `solve` for a method, at each step if it has one."""
        method = METHODS[name]
        way = {"method": name} | {key: value for key, value in self._options.items() if key in method.settings}
        return [way | {"step_s": step} for step in dict.fromkeys(self._steps)] if method.on_grid else [way]


def _seeded(delays: Delays | None, scenario: Scenario) -> Delays | None:
    """A seed that is varied also seeds the days."""
    seed = scenario.varied.get("seed")
    return delays if delays is None or seed is None else dataclasses.replace(delays, seed=seed)


def list_scenarios(scenarios: object, axes: Axes) -> list[Scenario]:
    """Each scenario under each variation of the rates."""
    return [
        Scenario(name, dataclasses.replace(costs, **keywords), cells)
        for name, costs in _named_costs(scenarios).items()
        for keywords, cells in axes.variations(RATES)
    ]


def _named_costs(scenarios: object) -> dict[str, Costs]:
    if not isinstance(scenarios, Mapping):
        names = as_list(scenarios, "scenarios")
        if all(isinstance(name, str) for name in names):
            return {name.upper(): Costs.scenario(name) for name in names}
    elif scenarios and all(isinstance(costs, Costs) for costs in scenarios.values()):
        return {str(name): costs for name, costs in scenarios.items()}
    raise InputError("Give the scenarios by name, as ['S1', 'S5'], or as a dict like {'mine': Costs(fleet_per_day=9)}.")
