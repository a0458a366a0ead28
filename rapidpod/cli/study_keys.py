"""The keys of a study: which commands take each, and what to say of one that none takes."""

import argparse
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rapidpod.cli.declared import key_of
from rapidpod.cli.study_file import as_words, read_toml
from rapidpod.support.errors import InputError
from rapidpod.support.wording import did_you_mean

# The commands that take a study. The first kind read its input, and the others the plan that `plan` saved.
ON_INPUT = ("plan", "compare", "appraise", "fleet", "inspect")
ON_PLAN = ("report", "simulate", "verify", "export")


class Entry(NamedTuple):
    """A key of the file. It has no words if it takes an option away."""

    key: str
    action: argparse.Action
    words: list[str]

    def names(self) -> set[str]:
        """What a message may call it: its flags or INPUT, and the flags that it varies."""
        varied = [word.split("=")[1] for word in self.words] if self.action.dest == "vary" else []
        flags = (f"--{key_of(name)}" for names in varied for name in names.split(":"))
        return {*self.action.option_strings, str(self.action.metavar), *flags}


def _actions(parser: argparse.ArgumentParser) -> dict[str, argparse.Action]:
    """By key: a flag without its dashes, or the name of what has no flag."""
    actions = (action for action in parser._actions if action.dest != "help")
    return {flag.lstrip("-"): action for action in actions for flag in action.option_strings or [action.dest]}


def read_layers(file: str, command: str, parser_of: Callable[[str], argparse.ArgumentParser]) -> list[dict[str, Any]]:
    """A command's entries at the top and in its own table, by ``dest``. The other commands' are checked too."""
    known = {name: _actions(parser_of(name)) for name in (*ON_INPUT, *ON_PLAN)}
    content = read_toml(file)
    tables = {name: content.pop(name) for name in known if isinstance(content.get(name), dict)}
    shared = {name: _shared(name, known) for name in known}
    anywhere = {key: action for name in [command, *known][::-1] for key, action in shared[name].items()}
    top = list(_entries(file, "", content, anywhere, known))
    own = {name: list(_entries(file, name, tables.get(name, {}), known[name], known)) for name in known}
    top = [entry for entry in top if entry.action in shared[command].values()]
    if command in ON_PLAN:
        saved = (entry for entry in own["plan"] if entry.action.dest == "out")
        top += [Entry(key, known[command]["folder"], [w.partition("=")[2] for w in words]) for key, _, words in saved]
    return [{entry.action.dest: entry for entry in layer} for layer in (top, own[command])]


def _shared(command: str, known: Mapping[str, dict[str, argparse.Action]]) -> dict[str, argparse.Action]:
    """The keys that a command takes from the top. A saved plan already holds all that `plan` was told."""
    unshared = {"folder", *known["plan"]} if command in ON_PLAN else {"out"}
    return {key: action for key, action in known[command].items() if key not in unshared}


def _entries(
    file: str,
    table: str,
    content: dict[str, Any],
    actions: dict[str, argparse.Action],
    known: Mapping[str, dict[str, argparse.Action]],
) -> Iterator[Entry]:
    """Where a flag has two names, as in ``scenario`` and ``scenarios``, the entry of its first comes last and wins."""
    entries: dict[str, Entry] = {}
    for written, value in content.items():
        name, key = key_of(written), f"{table}.{written}".lstrip(".")
        if name not in actions:
            raise InputError(f"{file} has the unknown key {key!r}. {_cure(name, value, table, actions, known)}")
        if name in entries:
            raise InputError(f"{file} gives both {entries[name].key} and {key}, which are the same. Keep one.")
        try:
            entries[name] = Entry(key, actions[name], as_words(value, actions[name], Path(file).parent, actions))
        except InputError as error:
            raise InputError(f"In {file}, {key} {error}") from None
    for name in sorted(entries, key=lambda name: entries[name].action.option_strings[:1] == [f"--{name}"]):
        yield entries[name]


def _cure(
    name: str,
    value: object,
    table: str,
    actions: dict[str, argparse.Action],
    known: Mapping[str, dict[str, argparse.Action]],
) -> str:
    if owners := [f"[{command}]" for command, own in known.items() if name in own]:
        if name == "out":
            return "Each command writes to a place of its own, so put it under [plan] or [compare]."
        return f"Put it under {' or '.join(owners)}{', or above the first heading' * bool(table)}."
    keywords = {key_of(action.dest): key for key, action in reversed(actions.items())}
    if isinstance(value, dict) and not table:
        headings = [*known, *(key for key, action in actions.items() if "=" in str(action.metavar))]
        return did_you_mean(name, headings) or f"Keys need no heading; a heading is one of {', '.join(headings)}."
    hint = f"Did you mean {keywords[name]}?" if name in keywords else did_you_mean(name, actions)
    return hint or f"The keys are the flags of 'rapidpod {table or 'plan'} --help', without their dashes."
