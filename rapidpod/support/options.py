"""Options that users pass: their checks, and frozen values whose fields are options.

An option is declared once, as a field. Its flag on the command line and its check both come from there.
"""

import dataclasses
import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

from rapidpod.support.errors import InputError
from rapidpod.support.wording import quoted

_Holder = TypeVar("_Holder")


def whole_option(value: object, name: str, low: int, high: int) -> int:
    """A whole number within bounds. ``name`` is the option as the message should give it."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= value <= high or value % 1:  # type: ignore[operator]
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {quoted(value)}.")
    return int(float(value))


def listed(given: Any) -> list[Any]:
    """One value or several, as a list. A text or a table is one."""
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes) and not hasattr(given, "columns")
    return list(given) if several else [given]


class Kind(NamedTuple):
    """The values that an option takes.

    Attributes:
        check: Given a value and the option's name for messages, returns it in its one normal form.
        declaration: Keywords for argparse.
    """

    check: Callable[[Any, str], Any]
    declaration: dict[str, Any]


def whole(metavar: str, low: int, high: int) -> Kind:
    """Whole numbers within bounds."""
    return Kind(lambda value, name: whole_option(value, name, low, high), {"type": int, "metavar": metavar})


def number(metavar: str, span: str, low: float = 0, high: float = math.inf) -> Kind:
    """Numbers within bounds, which ``span`` puts into words."""

    def check(value: object, name: str) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= float(value) <= high:
            raise InputError(f"{name} must be {span}, not {quoted(value) if isinstance(value, str) else value}.")
        return float(value)

    return Kind(check, {"type": float, "metavar": metavar})


def cost(text: str) -> float:
    """A flag's number, with or without a dollar sign."""
    return float(text.strip().removeprefix("$"))


def one_of(noun: str, *choices: str) -> Kind:
    """Names from a list."""

    def check(value: object, _name: str) -> object:
        if not isinstance(value, str) or value not in choices:
            raise InputError(f"Unknown {noun} {value!r}. Choose one of {', '.join(choices)}.")
        return value

    return Kind(check, {"choices": choices})


SWITCH = Kind(lambda value, _name: bool(value), {"action": "store_true", "default": None})


class Option(NamedTuple):
    """How a field is given and checked.

    Attributes:
        label: What messages call it.
        group: The options beside which ``--help`` lists it.
    """

    flag: str
    label: str
    kind: Kind
    help: str
    group: str


def option(default: Any, flag: str, label: str, kind: Kind, help: str, *, group: str = "") -> Any:
    """A dataclass field that is an option. With a default of None, it may be left unset."""
    return dataclasses.field(default=default, metadata={"option": Option(flag, label, kind, help, group)})


def options_of(holder: Any) -> dict[str, Option]:
    """The options of a dataclass, by keyword."""
    return {field.name: field.metadata["option"] for field in dataclasses.fields(holder)}


def options_among(holder: type[_Holder], arguments: dict[str, Any]) -> _Holder:
    """Gather and check the options among a function's keywords, which bear their names."""
    return holder(**{name: arguments[name] for name in options_of(holder) if name in arguments})


def check_options(holder: Any) -> None:
    """Check every field of a frozen dataclass, and put it in its normal form."""
    for name, declared in options_of(holder).items():
        value = getattr(holder, name)
        if value is not None or getattr(type(holder), name) is not None:
            object.__setattr__(holder, name, declared.kind.check(value, f"{declared.label} ({declared.flag}, {name}=)"))
