"""``--vary NAME=A,B``. Its names are those of the command's own flags, and each value is read as that flag reads it."""

import argparse
import re
from typing import Any

from rapidpod.cli.declared import NONE, key_of
from rapidpod.support.errors import InputError
from rapidpod.support.wording import did_you_mean, quoted

_ANSWERS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


def parse(text: str) -> tuple[str, list[list[str]]]:
    """The names, and the rows of their values: ``A:B=1:2,3:4`` has two rows of two."""
    name, _, values = text.partition("=")
    rows = [_split(word, ":") if ":" in name else [word] for word in _split(values, ",")]
    return name, [[re.sub(r'^"(.*)"$', r"\1", word) for word in row] for row in rows]


def read(args: argparse.Namespace) -> dict[Any, list[Any]]:
    """The ``vary`` of `compare`: tuples of values, by tuples of names."""
    from rapidpod.experiment.variations import VARIABLES

    flags = {action.option_strings[0][2:]: action for action in args.command._actions if action.dest in VARIABLES}
    varied: dict[tuple[str, ...], list[Any]] = {}
    for name, rows in map(parse, args.vary or []):
        actions = [_action(part, flags) for part in name.split(":")]
        if not rows:
            raise InputError(f"--vary {name} lists no values. Write them as {name}=A,B with no spaces.")
        listed = varied.setdefault(tuple(action.dest for action in actions), [])
        listed += (_values(name, actions, row) for row in rows)
    if args.capacities and ("pod_capacity",) in varied:
        raise InputError("Vary the pod capacity by --capacities or by --vary, not both.")
    short = {("pod_capacity",): [(riders,) for riders in args.capacities]} if args.capacities else {}
    varied = short | varied
    for group in list(varied):
        several = "capacities" if group in short else "vary"
        for flag, action in flags.items():
            if action.dest in group and getattr(args, action.dest) is not None:
                loser = giving_way(args, action.dest, several)
                if loser == action.dest:
                    setattr(args, action.dest, None)
                elif loser and len(group) == 1:
                    del varied[group]
                else:
                    raise InputError(f"Give --{flag} one value or vary it (--{several}), not both.")
    return dict(varied)


def giving_way(args: argparse.Namespace, one: str, several: str) -> str | None:
    """Of an option and one that lists values for it: a study's gives way to a flag, and its one value to its list."""
    return next((dest for dest in (one, several) if dest in args.study), None)


def _action(name: str, flags: dict[str, argparse.Action]) -> argparse.Action:
    known = flags | {key_of(action.dest): action for action in flags.values()}  # as the table's columns
    if (plain := key_of(name)) in known:
        return known[plain]
    others = f"Choose among {', '.join(flags)}; or see --methods, --scenarios, --steps and --subset."
    raise InputError(f"--vary cannot vary {quoted(name)}. {did_you_mean(plain, flags)} {others}".replace("  ", " "))


def _values(name: str, actions: list[argparse.Action], row: list[str]) -> tuple[Any, ...]:
    if len(row) != len(actions):
        raise InputError(
            f"--vary {name} takes {len(actions)} values at a time, with colons between, not {quoted(':'.join(row))}."
        )
    return tuple(map(_value, actions, row))


def _split(text: str, mark: str) -> list[str]:
    """The parts between marks. Double quotes keep a path whole that has such a mark."""
    return [part.strip() for part in re.findall(f'(?:"[^"]*"|[^{mark}])+', text) if part.strip()]


def _value(action: argparse.Action, word: str) -> Any:
    if word.casefold() == NONE:
        return None
    try:
        if action.nargs == 0:
            return _ANSWERS[word.casefold()]
        return action.type(word) if callable(action.type) else word
    except (KeyError, ValueError):
        wanted = "yes or no" if action.nargs == 0 else "whole numbers" if action.type is int else "numbers"
        raise InputError(f"--vary {action.option_strings[0][2:]} takes {wanted}, not {quoted(word)}.") from None
