"""Pieces of messages."""

import difflib
import re
from collections.abc import Iterable
from pathlib import PurePath

from rapidpod.support.findings import Finding


def quoted(value: object) -> str:
    """A user's value, short and with no control characters."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def printable(text: str) -> str:
    """A user's text as it is, unless a terminal would act on some of it."""
    return text if text.isprintable() else repr(text)


def legible(path: object) -> str:
    """A path as text that any table or file can hold. A byte that is not UTF-8 is spelled like ``%E9``."""
    return re.sub("[\ud800-\udfff]", lambda found: f"%{ord(found[0]) & 0xFF:02X}", str(path))


def file_name(name: str) -> str:
    """A table's name without its folders. Findings are saved and shared, and should not depend on where files lay."""
    return legible(PurePath(name).name)


def examples(values: Iterable[object], limit: int = 3) -> str:
    """The first few distinct values: ``'a', 'b', 'c' and 4 more``."""
    distinct = list(dict.fromkeys(values))
    shown = ", ".join(quoted(value) for value in distinct[:limit])
    return f"{shown} and {len(distinct) - limit:,} more" if len(distinct) > limit else shown or "none"


def with_findings(headline: str, findings: Iterable[Finding]) -> str:
    """A headline, and under it a line for each finding."""
    return "\n".join([headline, *(f"  {'Warning: ' if found.warning else ''}{found.message}" for found in findings)])


def counted(count: int, noun: str) -> str:
    """``1 trip``, ``1,200 trips``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A question that names the nearest choice, or nothing if none is near."""
    return "".join(f"Did you mean {guess}?" for guess in difflib.get_close_matches(word, list(choices), n=1))
