"""The unit of a user's travel times: the one that their column names, or else the one in which they can be driven."""

import re
from typing import NamedTuple

import numpy as np

from rapidpod.compute.jit import Floats
from rapidpod.ingest.tables.cells import column_key
from rapidpod.ingest.tables.table import Table
from rapidpod.support.errors import InputError
from rapidpod.support.findings import Finding
from rapidpod.support.wording import examples, file_name, quoted

_UNITS = {"seconds": 1, "minutes": 60, "hours": 3600}
_NAMES_UNIT = re.compile(
    r"(total)?(?P<what>(travel|drive|driving|deadhead)?(time|duration)?)(in)?"
    r"((?P<seconds>s|secs?|seconds)|(?P<minutes>mins?|minutes)|(?P<hours>h|hrs?|hours))"
)
_R5 = r"traveltimep\d+"  # a percentile, and always in minutes
# Routers disagree on these: travel_time is minutes in r5py and seconds in OSMnx, and R's osrm gives minutes.
_USUALLY = {r"total(travel)?time": "minutes", "traveltime": "minutes", "durations?": "seconds", "time": "seconds"}
# In a straight line. They are 60 times apart, so that seconds and minutes cannot both fit.
_SLOWEST_KPH, _FASTEST_KPH = 2, 120


class Unit(NamedTuple):
    """``why`` says what gave a unit that no name states. With a ``cure``, which would state it, it is in doubt."""

    name: str
    why: str = ""
    cure: str = ""

    @property
    def seconds(self) -> int:
        return _UNITS[self.name]


def time_column(table: Table) -> tuple[str, Unit]:
    """The column of times in a table of pairs."""
    if "seconds" in table:
        return "seconds", Unit("seconds")
    for unit in _UNITS:
        if len(named := [name for name in table.header if named_unit(name) == unit]) == 1:
            return named[0], Unit(unit)
        if named:
            raise InputError(f"{table.name} has several columns of times ({examples(named)}). Call one {unit}.")
    if named := [name for name in table.header if re.fullmatch(_R5, column_key(name))]:
        median = min(named, key=lambda name: abs(int(re.sub(r"\D", "", column_key(name))) - 50))
        return median, Unit("minutes", f"the unit of {quoted(median)} in r5r and r5py")
    for pattern, unit in _USUALLY.items():
        for name in table.header:
            if re.fullmatch(pattern, column_key(name)):
                return name, Unit(
                    unit, f"the usual unit of {quoted(name)}", "Call the column seconds, minutes or hours."
                )
    raise InputError(
        f"{table.name} has no column seconds, minutes or hours; {table.described}. "
        "Name the column of times after its unit."
    )


def matrix_unit(corner: str) -> Unit:
    """That of a matrix, whose first cell may name it."""
    if unit := named_unit(corner):
        return Unit(unit)
    return Unit("seconds", "the usual unit of a matrix", "Write seconds, minutes or hours in its first cell.")


def names_times(name: str) -> bool:
    """Whether this is the name of a column of times, with a unit or without."""
    return bool(named_unit(name) or re.fullmatch("|".join([_R5, *_USUALLY]), column_key(name)))


def named_unit(name: str) -> str | None:
    """The unit in a name such as ``Travel time (min)``."""
    match = _NAMES_UNIT.fullmatch(key := column_key(name))
    if match is None or key == "durations" or (not match["what"] and len(key) == 1) or key.endswith("times"):
        return None
    return next(unit for unit in _UNITS if match[unit])


def checked_unit(unit: Unit, times: Floats, metres: Floats, name: str, findings: list[Finding]) -> Unit:
    """Settle a unit that is in doubt by the speed of some ``times``, over ``metres`` that are known."""
    told = f"The times of {file_name(name)} were read as"
    if not unit.cure:
        if unit != Unit("seconds"):
            findings.append(Finding("travel_times_unit", f"{told} {', '.join(filter(None, unit))}."))
        return unit
    if not len(times):
        message = f"{told} {unit.name}, {unit.why}, but routers differ, and no two stops' places could confirm it."
        findings.append(Finding("travel_times_unit", f"{message} {unit.cure}", warning=True))
        return unit
    kph = {each: 3.6 * float(np.median(metres / times)) / _UNITS[each] for each in ("seconds", "minutes")}
    fitting = [each for each, speed in kph.items() if _SLOWEST_KPH <= speed < _FASTEST_KPH]
    taken = (fitting or [unit.name])[0]
    speed = f"which gives a median of {kph[taken]:,.1f} km/h in a straight line"
    message = f"{told} {taken}, {unit.why}, {speed}." + ("" if fitting else f" {unit.cure}")
    if taken != unit.name:
        message = f"{told} {taken}, {speed}. In {unit.name}, {unit.why}, they give an impossible speed. {unit.cure}"
    findings.append(Finding("travel_times_unit", message, warning=fitting != [unit.name]))
    return Unit(taken)
