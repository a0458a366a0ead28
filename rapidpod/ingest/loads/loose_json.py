"""JSON as realtime feeds write it: keys in any spelling, and values of any type."""

import json
import math
import re
from functools import lru_cache
from typing import Any

from rapidpod.ingest.loads.shares import FULLEST, LEVELS
from rapidpod.support.errors import InputError


def load_json(content: bytes) -> Any:
    try:
        # A stray byte in a stop's name must not cost the whole snapshot.
        decoded = content.decode(json.detect_encoding(content), errors="replace")
        return json.loads(decoded, object_pairs_hook=lambda pairs: {plain(key): value for key, value in pairs})
    except json.JSONDecodeError as error:
        raise InputError(f"the JSON is cut short or damaged at line {error.lineno}") from error
    except (ValueError, RecursionError) as error:
        raise InputError("the JSON is damaged") from error


@lru_cache(maxsize=1024)
def plain(name: str) -> str:
    """One spelling for ``trip_id``, ``tripId`` and ``TripId``, and for an extension with or without its package."""
    return re.sub(r".*\.|[\W_]", "", name[-80:]).lower()


def at(node: Any, *path: str) -> Any:
    for key in path:
        node = node.get(key) if isinstance(node, dict) else None
    return node


def each(node: Any, key: str) -> list[Any]:
    """JSON made from XML writes a list of one as the item alone."""
    items = at(node, key)
    return items if isinstance(items, list) else [items] if items else []


def text(value: Any) -> str:
    if isinstance(value, dict):
        value = value.get("value")
    if isinstance(value, str):
        return value.strip() if value.isascii() else value.encode(errors="replace").decode().strip()
    return str(value).removesuffix(".0") if isinstance(value, int | float) else ""


def number(value: Any) -> float:
    """NaN for anything else, such as "n/a": one vehicle's fault must not cost the others."""
    try:
        return math.nan if value is None or isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def percentage(value: Any) -> float:
    """The specifications ask for a whole number, but ``"80%"`` and 0.8 mean the same."""
    if isinstance(value, str) and value.endswith("%"):
        return number(value[:-1])
    given = number(value)
    return 100 * given if 0 < given < FULLEST and given % 1 else given


def level(value: Any) -> float:
    return math.nan if (name := text(value)).startswith("-") else LEVELS.get(plain(name), math.nan)
