"""A study: a command's options, kept in a TOML file.

Its keys are the parsers' own flags, and it is turned into the words of a command line, so a new flag needs no code.
"""

import argparse
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from rapidpod.cli.declared import NONE
from rapidpod.cli.study_keys import ON_INPUT, ON_PLAN, Entry, read_layers
from rapidpod.support.errors import InputError


@dataclass(frozen=True)
class Study:
    """What a file added to the command line, by the options' ``dest``. Empty if none was named."""

    file: str = ""
    entries: dict[str, Entry] = field(default_factory=dict)
    typed: frozenset[str] = frozenset()  # the flags of the command line itself, for which no key is to blame

    def __contains__(self, dest: str) -> bool:
        return dest in self.entries

    def shares(self, dest: str) -> bool:
        """Whether an option stands above the headings, where it may be meant for another command."""
        return dest in self and "." not in self.entries[dest].key

    def locate(self, message: str) -> str:
        """An error's message, with the keys that stand for the flags that it names."""
        named = set(re.findall(r"--[\w-]+|\bINPUT\b", message)) - self.typed
        keys = [entry.key for entry in self.entries.values() if named & entry.names()]
        return f"{message} See the key{'s' * (len(keys) > 1)} {', '.join(keys)} of {self.file}." if keys else message


def expand(words: list[str], parser_of: Callable[[str], argparse.ArgumentParser]) -> tuple[list[str], Study]:
    """A command line with the study that it names written out, except for what the line itself gives."""
    command, *rest = words
    if command not in (*ON_INPUT, *ON_PLAN) or {"-h", "--help"} & {*rest} or not any(map(_is_study, rest)):
        return words, Study()
    parser = parser_of(command)
    places, flags, typed = _sort_words(rest, parser)
    files, places = [word for word in places if _is_study(word)], [word for word in places if not _is_study(word)]
    if not files:
        return words, Study()
    if len(files) > 1:
        raise InputError(f"{files[0]} and {files[1]} are both studies. Give one, and change it with flags.")
    file, first = files[0], next(action for action in parser._actions if not action.option_strings)
    layers = read_layers(file, command, parser_of)
    entries: dict[str, Entry] = {}
    for layer in [*layers, dict.fromkeys(typed | ({first.dest} if places else set()))]:
        replaced = {rival for dest in layer for rival in _rivals(dest, parser)}
        entries = {dest: entry for dest, entry in entries.items() if dest not in replaced}
        entries |= {dest: entry for dest, entry in layer.items() if entry and entry.words}
    places = places or (entries[first.dest].words if first.dest in entries else [])
    if not places:
        cure = 'Add input = "gtfs.zip" at its top' if command in ON_INPUT else 'Add out = "plan" under [plan]'
        raise InputError(f"{file} does not say what to read. {cure}, or give the path after the study's.")
    for action in parser._actions:
        if action.required and action.option_strings and action.dest not in {*entries, *typed}:
            flag = action.option_strings[0]
            raise InputError(
                f'{file} lacks the key {flag[2:]}. Add {flag[2:]} = "..." under [{command}], or give {flag}.'
            )
    given = [word for entry in entries.values() if entry.action.option_strings for word in entry.words]
    return [command, *places, *given, *flags], Study(file, entries, frozenset(w.partition("=")[0] for w in flags))


def _is_study(word: str) -> bool:
    return word.casefold().endswith(".toml") and not word.startswith("-") and not Path(word).is_dir()


def _sort_words(words: list[str], parser: argparse.ArgumentParser) -> tuple[list[str], list[str], set[str]]:
    """A command line's paths, its flags but for each ``--flag none``, and all the options that it speaks of."""
    places, flags, typed, left = [], [], set(), list(words)
    while left:
        word = left.pop(0)
        flag, equals, value = word.partition("=")
        action = parser._option_string_actions.get(flag)
        if not word.startswith("-"):
            places.append(word)
            continue
        takes_next = not equals and left and (action is None or action.nargs != 0 or left[0].casefold() == NONE)
        own = [word, left.pop(0)] if takes_next else [word]
        if action is not None:
            typed.add(action.dest)
        if action is None or (value or own[-1]).casefold() != NONE:
            flags += own
    return places, flags, typed


def _rivals(dest: str, parser: argparse.ArgumentParser) -> set[str]:
    """An option, and those that cannot stand beside it."""
    groups = ({action.dest for action in group._group_actions} for group in parser._mutually_exclusive_groups)
    return next((group for group in groups if dest in group), {dest})
