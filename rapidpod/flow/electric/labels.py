"""Labels: the choices of cost and charge with which a pod can get through part of its day.

A pod that runs out pays a penalty for the missing energy, and goes on. Seen backwards, with the charge that it can
spare in place of the charge that it has, a day obeys the same rules, so one function serves both directions.
"""

import math
from typing import Any

from rapidpod.compute.jit import inner, outlined
from rapidpod.flow.electric.records import FORWARD, MOST_LABELS, Records


@inner
def begin(front: Records, cost: float, charge: float) -> None:
    """Make a list of one label."""
    front[0]["cost"], front[0]["charge"] = cost, charge
    front[1]["cost"] = math.inf


@outlined
def extend(
    front: Records, ways: Records, count: int, uses: float, direction: int, full: float, penalty: float, into: Records
) -> None:
    """Carry labels across a gap, by each of its ways, and through the node beyond, which ``uses`` energy."""
    size = 0
    for parent in range(_count(front)):
        for index in range(count):
            charge, missing = _across(front[parent], ways[index], direction, full)
            cost = front[parent]["cost"] + ways[index]["cost"] + penalty * (missing + max(uses - charge, 0.0))
            size = _insert(into, size, cost, max(charge - uses, 0.0), parent, index, penalty)
    into[size]["cost"] = math.inf


@inner
def join(front: Records, ways: Records, count: int, back: Records, full: float, penalty: float) -> float:
    """The least cost of a day whose head and tail, with these labels, meet across a gap."""
    least, tails = math.inf, _count(back)
    for parent in range(_count(front)):
        for index in range(count):
            charge, missing = _across(front[parent], ways[index], FORWARD, full)
            cost = front[parent]["cost"] + ways[index]["cost"] + penalty * missing
            for onward in range(tails):
                rest = back[onward]
                least = min(least, cost + rest["cost"] + penalty * max(full - rest["charge"] - charge, 0.0))
    return least


@inner
def cheapest(front: Records) -> int:
    """The position of the cheapest label."""
    best = 0
    for index in range(1, _count(front)):
        if front[index]["cost"] < front[best]["cost"]:
            best = index
    return best


@inner
def _count(front: Records) -> int:
    size = 0
    while front[size]["cost"] != math.inf:
        size += 1
    return size


@inner
def _across(label: Any, way: Any, direction: int, full: float) -> tuple[float, float]:
    """The charge on the far side of a gap, and the energy that is missing to begin this way."""
    entry, leaving = (way["before"], way["after"]) if direction == FORWARD else (way["after"], way["before"])
    return min(max(label["charge"], entry) + way["net"], full - leaving), max(entry - label["charge"], 0.0)


@inner
def _insert(front: Records, size: int, cost: float, charge: float, parent: int, way: int, penalty: float) -> int:
    """One label beats another if it is no dearer even after paying the penalty for the charge that it has less."""
    for index in range(size):
        if front[index]["cost"] + penalty * max(charge - front[index]["charge"], 0.0) <= cost:
            return size
    kept = 0
    for index in range(size):
        if cost + penalty * max(front[index]["charge"] - charge, 0.0) > front[index]["cost"]:
            front[kept] = front[index]
            kept += 1
    label = front[kept]
    label["cost"], label["charge"], label["parent"], label["way"] = cost, charge, parent, way
    if kept < MOST_LABELS:
        return kept + 1
    front[_least_missed(front, penalty)] = front[MOST_LABELS]
    return MOST_LABELS


@inner
def _least_missed(front: Records, penalty: float) -> int:
    """Of a list with one label too many, the label for which another stands in best."""
    least, choice = math.inf, 0
    for index in range(MOST_LABELS + 1):
        for other in range(MOST_LABELS + 1):
            short = max(front[index]["charge"] - front[other]["charge"], 0.0)
            loss = front[other]["cost"] + penalty * short - front[index]["cost"]
            if other != index and loss < least:
                least, choice = loss, index
    return choice
