"""The rules and rates that a comparison varies. They are the fields of `Rules` and `Costs`, and a few inputs."""

import dataclasses
import itertools
import numbers
import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rapidpod.model.costs import Costs
from rapidpod.model.rules import Rules
from rapidpod.support.errors import InputError
from rapidpod.support.wording import quoted

PERCENTILE = "percentile"
RULES, RATES = (tuple(field.name for field in dataclasses.fields(holder)) for holder in (Rules, Costs))
OF_PROBLEMS = (*RULES, PERCENTILE, "sites", "parking", "travel_times")
VARIABLES = (*OF_PROBLEMS, *RATES)


class Variation(NamedTuple):
    """One value of each variable: as keywords, without those left at their default, and as cells of the table."""

    keywords: dict[str, Any]
    cells: dict[str, Any]


class Axes:
    """A user's ``vary``, checked. An axis is one variable, or several that go together, with its distinct values."""

    def __init__(self, vary: object, pod_capacities: object = None) -> None:
        if not isinstance(vary, Mapping | None):
            raise InputError("Give vary= as a dict of lists, such as {'buffer_s': [0, 60, 120]}.")
        self._names: list[str] = []
        self._axes: list[list[Variation]] = []
        short = [] if pod_capacities is None else [("pod_capacity", pod_capacities)]
        for key, values in [*short, *(vary or {}).items()]:
            names: list[Any] = list(key) if isinstance(key, tuple) and key else [key]
            for name in names:
                if name not in VARIABLES:
                    raise InputError(f"compare cannot vary {quoted(name)}. Choose among {', '.join(VARIABLES)}.")
                if name in self._names:
                    ways = ", by --capacities (pod_capacities=) or by --vary (vary=), not both"
                    raise InputError(f"{name} is varied twice. Vary it once{ways * (name == 'pod_capacity')}.")
                self._names.append(name)
            listed = as_list(values, f"values of {' and '.join(names)}")
            rows = listed if isinstance(key, tuple) else [[value] for value in listed]
            self._axes.append([_point(names, row, number) for number, row in enumerate(rows, 1)])

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def variations(self, names: Collection[str]) -> list[Variation]:
        """Every distinct combination of those variables that are among the names. With none, one that is empty."""
        axes = [[Variation(*(_only(part, names) for part in point)) for point in axis] for axis in self._axes]
        distinct = ({tuple(point.cells.values()): point for point in axis}.values() for axis in axes)
        return [
            Variation(*({name: value for point in points for name, value in point[part].items()} for part in (0, 1)))
            for points in itertools.product(*distinct)
        ]

    def hold(self, cells: Mapping[str, Any]) -> bool:
        """Whether these cells, of all the variables, are a combination that was asked for."""
        return all(any(point.cells.items() <= cells.items() for point in axis) for axis in self._axes)


def _point(names: list[str], values: object, number: int) -> Variation:
    row = as_list(values, f"values of {' and '.join(names)}")
    if len(row) != len(names):
        raise InputError(
            f"{' and '.join(names)} go together, so give their values in tuples of {len(names)}, not {quoted(values)}."
        )
    given = dict(zip(names, row, strict=True))
    keywords = {name: value for name, value in given.items() if value is not None}
    return Variation(keywords, {name: _cell(value, number) for name, value in given.items()})


def _only(values: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name in names}


def as_list(values: object, name: str) -> list[Any]:
    """One value or several, as a list."""
    several = isinstance(values, Iterable) and not isinstance(values, str) and not hasattr(values, "columns")
    listed = list(values) if several else [values]  # type: ignore[call-overload]
    if not listed:
        raise InputError(f"The list of {name} is empty. Name at least one.")
    return listed


def _cell(value: object, number: int) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, str | numbers.Real | None):
        return value
    if isinstance(value, list | tuple | np.ndarray):
        return "+".join(map(str, value))
    return str(value) if isinstance(value, os.PathLike) else f"table {number}"
