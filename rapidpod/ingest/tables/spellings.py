"""The ways in which people and spreadsheets write numbers, times and dates.

A spelling turns one value into a number, or into NaN if the value is not spelled that way. One spelling must fit a
whole column, which is how ``1,234`` or ``01/02/2024`` is told from its look-alike.
"""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rapidpod.compute.jit import Flags, Floats
from rapidpod.model.rules import DAY_S

Spelling: TypeAlias = Callable[[str], float]

# What people and spreadsheets put around a rate: $0.08, 0,08 EUR, $0.08/min. Cents and other times are not rates.
PER_MINUTE = r"(?i)(US|CA|AU|NZ|[RCA])?[$\x{20ac}\x{a3}\x{a5}\x{20b9}]|USD|EUR|GBP|(/| per | a )\s*min(ute)?\.?$"
KILOWATTS = r"(?i)kW$"

_EPOCH = datetime.date(1970, 1, 1)
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def _number_spelling(decimal: str, groups: str) -> Spelling:
    whole = rf"[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+|\d*"
    pattern = re.compile(rf"[-+]?(?=[{decimal}]?\d)(?:{whole})(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?", re.ASCII)
    to_plain = str.maketrans(decimal, ".", groups)
    return lambda text: float(text.translate(to_plain)) if pattern.fullmatch(text) else math.nan


decimal_point = _number_spelling(".", ", '\u2019")
decimal_comma = _number_spelling(",", ". '\u2019")

_CLOCK = re.compile(
    r"(?:(?P<days>\d) days?,? "  # Python's and pandas' durations
    r"|(?P<date>1899-12-3[01]|19(?:0[04]|70)-01-0\d|3[01][./]12[./]1899|12/3[01]/1899|0?\d[./]0?\d[./]1900)[ T]+)?"
    r"(?P<hours>\d{1,4}):(?P<minutes>[0-5]?\d)(?::(?P<seconds>[0-5]?\d(?:[.,]\d+)?))?(?: ?(?P<half>[ap])\.?m\.?)?"
    r"(?(date)Z?)",
    re.ASCII | re.IGNORECASE,
)


def clock_time(text: str) -> float:
    """Seconds from ``6:30``, ``25:10:00``, ``6:30 PM``, or ``1900-01-01 01:10:00`` (a spreadsheet's 25:10)."""
    if not (match := _CLOCK.fullmatch(text)):
        return math.nan
    hours = int(match["hours"])
    if match["half"]:
        if hours > 12:
            return math.nan
        hours = hours % 12 + (12 if match["half"] in "pP" else 0)
    days = _days_since_zero(match["date"]) if match["date"] else int(match["days"] or 0)
    seconds = round(float((match["seconds"] or "0").replace(",", ".")))
    return days * DAY_S + hours * 3600 + int(match["minutes"]) * 60 + seconds


def past_midnight(earlier: NDArray[Any], later: NDArray[Any]) -> Flags:
    """Mark where a clock has started again, as from 23:59 to 00:05: it seems to go back by over half a day."""
    back = earlier - later
    return np.asarray((back > DAY_S // 2) & (back <= DAY_S) & (later < DAY_S // 2))


def _days_since_zero(date: str) -> int:
    """A time with no date is saved on a program's day zero: a spreadsheet's of 1899 or 1904, or that of 1970."""
    *month_and_day, year = sorted(int(part) for part in re.split("[-./]", date))
    # The month is January, so the product is the day, in whichever order the two were written.
    return 0 if year == 1899 else math.prod(month_and_day) - (year > 1900)


def whole_seconds(text: str) -> float:
    """Seconds written as a whole number. ``0630`` is not one: it looks too much like half past six."""
    plain = re.fullmatch(r"(0|[1-9]\d*)(\.0{0,2})?|\d(\.\d+)?[eE]\+?\d+", text, re.ASCII)
    return float(text) if plain and float(text).is_integer() else math.nan


def day_fraction(text: str) -> float:
    """Seconds from a spreadsheet's time that has lost its format: 0.25 is 06:00."""
    days = decimal_comma(text) if "," in text else decimal_point(text)
    return round(days * DAY_S) if 0 <= days < 2 and not re.match(r"0\d", text) else math.nan


def _date_spelling(*, day_first: bool) -> Spelling:
    @lru_cache(maxsize=4096)
    def days_since_1970(text: str) -> float:
        text = re.sub(r"[ T]+\d{1,2}:\d\d.*", "", text).lower()
        try:
            return (_date(text, day_first) - _EPOCH).days
        except ValueError:
            return math.nan

    return days_since_1970


def _date(text: str, day_first: bool) -> datetime.date:
    if re.fullmatch(r"[2-7]\d{4}", text):  # a spreadsheet's day number, from 1954 to 2119
        return _SPREADSHEET_EPOCH + datetime.timedelta(int(text))
    if re.fullmatch(r"\d{8}(\.0)?", text):
        return datetime.date(int(text[:4]), int(text[4:6]), int(text[6:8]))
    if not re.fullmatch(r"\w{1,9}([-./, ]+\w{1,9}){2}", text):
        raise ValueError(text)
    first, second, last = re.split("[-./, ]+", text)
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, last
    elif second.isalpha() or (first.isdigit() and (day_first or "." in text)):
        day, month, year = first, second, last
    else:
        month, day, year = first, second, last
    if len(year) not in (2, 4):
        raise ValueError(text)
    number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    return datetime.date(int(year) + (2000 if len(year) == 2 else 0), number, int(day))


day_first = _date_spelling(day_first=True)
month_first = _date_spelling(day_first=False)


def read_all(values: pa.Array, way: Spelling) -> Floats:
    """Read text in one spelling: its usual form in bulk, and the rest one by one."""
    numbers = _IN_BULK[way](values) if way in _IN_BULK else np.full(len(values), np.nan)
    rest = np.isnan(numbers)
    if way is clock_time and rest.any():  # a column of seconds is tried as clock times first
        rest &= ~np.asarray(pc.ascii_is_decimal(values), dtype=np.bool_)
    # Normalising undoes full-width digits and no-break spaces, but not the typographic minus.
    texts = (unicodedata.normalize("NFKC", text).replace("\u2212", "-") for text in values.filter(rest).to_pylist())
    numbers[rest] = [way(text) for text in texts]
    return numbers


def _plain_numbers(values: pa.Array, pattern: str = r"^-?\d+(\.\d+)?$") -> Floats:
    plain = pc.match_substring_regex(values, pattern)
    return np.array(pc.if_else(plain, values, None).cast(pa.float64()))


def plain_clock_times(values: pa.Array) -> Floats:
    """Seconds from ``06:30:15`` or ``6:30:15``, read straight from the bytes. NaN for any other text.

    ``values`` must be of Arrow's type ``string``, with no nulls.
    """
    width, seconds = len(_CLOCK_LOWEST), np.full(len(values), np.nan)
    length = np.asarray(pc.binary_length(values))
    fits = (length == width) | (length == width - 1)
    if fits.any():
        if not (length == width).all():
            values = pc.ascii_lpad(values.filter(fits), width, "0")
        start = np.frombuffer(values.buffers()[1], np.int32, values.offset + 1)[-1]
        text = np.frombuffer(values.buffers()[2], np.uint8, width * len(values), start).reshape(-1, width)
        digits = np.ascontiguousarray(text.T) - _CLOCK_LOWEST  # a byte below the lowest wraps round to a large one
        plain = (digits <= _CLOCK_HIGHEST - _CLOCK_LOWEST).all(axis=0)
        seconds[fits] = np.where(plain, np.einsum("i,ij", _CLOCK_WORTH_S, digits), np.nan)
    return seconds


_CLOCK_LOWEST, _CLOCK_HIGHEST = (np.frombuffer(text, np.uint8)[:, None] for text in (b"00:00:00", b"99:59:59"))
_CLOCK_WORTH_S = np.array([36_000, 3600, 0, 600, 60, 0, 10, 1], dtype=np.int32)
_IN_BULK: dict[Spelling, Callable[[pa.Array], Floats]] = {
    decimal_point: _plain_numbers,
    whole_seconds: partial(_plain_numbers, pattern=r"^(0|[1-9]\d*)$"),
    clock_time: plain_clock_times,
}
