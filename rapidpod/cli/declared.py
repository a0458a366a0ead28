"""What all flags share: their declaration from the library's fields, early checks, and the order of ``--help``."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any

from rapidpod.support.errors import InputError
from rapidpod.support.options import options_of

NONE = "none"  # as a value, in a study or in --vary: leave the option out


def key_of(name: str) -> str:
    """A flag without its dashes, however a study or ``--vary`` spells it."""
    return name.strip().lstrip("-").replace("_", "-").casefold()


def add_flags(parser: argparse._ActionsContainer, holder: type, names: Iterable[str]) -> None:
    """Declare a flag for each of these fields."""
    for name in names:
        declared = options_of(holder)[name]
        parser.add_argument(declared.flag, dest=name, help=declared.help, **declared.kind.declaration)


def given_flags(args: argparse.Namespace, holder: type) -> dict[str, Any]:
    """The fields that the user gave, as keywords."""
    return {name: value for name in options_of(holder) if (value := getattr(args, name, None)) is not None}


def check_flag(flag: str, value: object, check: Callable[[Any], object]) -> None:
    """Run the library's check of a flag that was given, long before the library would. Its error names the flag."""
    try:
        if value is not None:
            check(value)
    except InputError as error:
        raise InputError(str(error) if flag in str(error) else f"{flag}: {error}") from None


def check_paths(flag: str, paths: str | list[str] | None) -> None:
    """Refuse a file that is not there, before any other is read."""
    from rapidpod.ingest.tables.sources import as_path

    for path in [paths] if isinstance(paths, str) else paths or []:
        check_flag(flag, path, as_path)


def group_named(parser: argparse.ArgumentParser, title: str) -> argparse._ArgumentGroup:
    """A group of ``--help``, which is made on first use."""
    groups = {group.title: group for group in parser._action_groups}
    return groups.get(title) or parser.add_argument_group(title)


def lead_with(parser: argparse.ArgumentParser, *flags: str) -> None:
    """Move some flags to the head of ``--help``. The other groups keep their order, and flags in none come last."""
    leading = [parser._option_string_actions[flag] for flag in flags]
    first, bare, *groups = parser._action_groups
    for group in (bare, *groups):
        group._group_actions[:] = [action for action in group._group_actions if action not in leading]
    first.title, bare.title = "what most people need", "other options"
    first._group_actions += leading
    parser._action_groups[:] = [first, *groups, bare]
