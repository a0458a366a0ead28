"""The text of a study: reading its TOML, and writing each value as the words that its flag takes."""

import argparse
import datetime
import re
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from rapidpod.cli import vary
from rapidpod.cli.declared import NONE, key_of
from rapidpod.support.errors import InputError
from rapidpod.support.options import cost
from rapidpod.support.wording import did_you_mean, quoted

_PATHS = ("INPUT", "PATH", "FILE", "DIR")  # the metavars of options that name one
_BACKSLASHES = "Write a path with forward slashes, or in single quotes: 'data\\loads.csv'."


def read_toml(file: str) -> dict[str, Any]:
    """A study's content, in any form of Unicode that an editor may have saved it in."""
    import tomllib

    from rapidpod.ingest.tables.decoding import to_utf8
    from rapidpod.support.files import expanded

    try:
        data = expanded(file).read_bytes()
        text = to_utf8(data, file, "utf-8")[0].decode()
    except OSError as error:
        raise InputError(f"Cannot read the study {file}: {error.strerror}. Check the path.") from error
    except InputError:
        raise InputError(f"{file} is not Unicode text. Save it again as plain text in UTF-8.") from None
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
        raise InputError(
            f"{file} is not valid TOML: {error}, in {quoted(line.strip())}. {_cure(error, line)}"
        ) from None


def _cure(error: Exception, line: str) -> str:
    if re.search("overwrite|twice", str(error)):
        return "Give each key and heading once; several values go in a list, such as [1, 2]."
    if "\\" in line:
        return _BACKSLASHES
    if re.search("[\u2018-\u201e]", line):
        return 'Use straight quotes (").'
    if re.match(r"\s*[\w-]+(:[\w-]+)+\s*=", line):
        return "Put a key with colons in quotes."
    return 'Write lines such as key = "text", key = 0.5, key = true, key = 2025-01-31 or key = ["A", "B"].'


def as_words(value: object, action: argparse.Action, folder: Path, actions: Mapping[str, argparse.Action]) -> list[str]:
    """A key's value as words of a command line. Errors are worded to follow the key's name.

    Args:
        folder: Where relative paths start.
        actions: The options by key, as a table such as ``vary`` may name some.
    """
    if isinstance(value, str) and value.casefold() == NONE:
        return []
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"must be true or false, without quotes, not {_shown(value)}.")
        return [action.option_strings[0]] * value
    if not (isinstance(action, argparse._AppendAction) or action.nargs == "+"):
        if isinstance(value, list):
            raise InputError("takes one value, not a list. For compare to try several, list them under [compare.vary].")
        texts = [_text(value, action, folder)]
    elif isinstance(value, dict) and "=" in str(action.metavar):
        texts = [_assignment(name, each, folder, actions) for name, each in value.items()]
    elif action.dest == "vary":  # written as on a command line, but its paths too start at the folder
        texts = [_assignment(*vary.parse(_text(item, action, folder)), folder, actions) for item in _listed(value)]
    else:
        joins = "," in str(action.metavar)
        items = (_listed(item) if joins else [item] for item in _listed(value))
        texts = [",".join(_text(part, action, folder) for part in item) for item in items]
    for text in texts:
        _check(text, action)
    return [f"{action.option_strings[0]}={text}" for text in texts] if action.option_strings else texts


def _listed(value: object) -> list[Any]:
    if value == []:
        raise InputError("has an empty list. Fill it in, or leave it out.")
    return value if isinstance(value, list) else [value]


def _assignment(name: str, values: object, folder: Path, actions: Mapping[str, argparse.Action]) -> str:
    """``NAME=`` and its values, with commas between, and colons between those that go together."""
    owners = [actions.get(key_of(part)) for part in name.split(":")]

    def text(value: object, place: int) -> str:
        owner = owners[place] if place < len(owners) else None
        if not isinstance(value, str | int | float):
            raise InputError(f"cannot give {name} {_shown(value)}. List numbers or text, such as [0, 60].")
        if isinstance(value, str) and value.casefold() != NONE and owner and _is_path(owner):
            path = _text(value, owner, folder)
            return f'"{path}"' if {",", ":"} & {*path} else path
        return str(value).removesuffix(".0" * isinstance(value, float))

    rows = (":".join(text(part, place) for place, part in enumerate(_listed(item))) for item in _listed(values))
    return f"{name}={','.join(rows)}"


def _is_path(action: argparse.Action) -> bool:
    return str(action.metavar).rpartition("|")[2] in _PATHS


def _text(value: object, action: argparse.Action, folder: Path) -> str:
    if isinstance(value, str):
        if re.search("[\0-\x1f]", value):
            raise InputError(f"holds a tab or the like, which a backslash made: {quoted(value)}. {_BACKSLASHES}")
        keyword = value.strip().casefold() in str(action.metavar).split("|")[:-1]
        return _path(value, folder) if _is_path(action) and not keyword else value
    if type(value) is datetime.date and action.metavar == "YYYY-MM-DD":
        return value.isoformat()
    if type(value) is int and not _is_path(action):
        return str(value)
    if type(value) is float and action.type in (int, float, cost):  # as the name of a line, 1.10 would become 1.1
        return str(value).removesuffix(".0")
    raise InputError(f"must be {_wanted(action)}, not {_shown(value)}.")


def _path(text: str, folder: Path) -> str:
    """A study that was written on Windows works elsewhere too."""
    if not text.strip():
        raise InputError("is empty. Give a path, or leave the key out.")
    if "://" in text or text.startswith("~") or PureWindowsPath(text).drive:
        return text
    path = str(folder / text.replace("\\", "/"))
    return f"./{path}" if path.startswith("-") else path  # which would be taken for a flag


def _check(text: str, action: argparse.Action) -> None:
    try:
        value = action.type(text) if callable(action.type) else text
    except argparse.ArgumentTypeError as error:
        raise InputError(f"is not understood: {error}.") from None
    except ValueError:
        raise InputError(f"must be {_wanted(action)}, not {quoted(text)}.") from None
    if action.choices is not None and value not in action.choices:
        hint = did_you_mean(text, map(str, action.choices))
        raise InputError(f"must be {_wanted(action)}, not {quoted(text)}. {hint}".strip())


def _wanted(action: argparse.Action) -> str:
    if action.choices is not None:
        return f"one of {', '.join(map(str, action.choices))}"
    if action.type in (int, float, cost):
        unit = " of seconds" * (action.metavar == "SECONDS")
        return f"a whole number{unit}" if action.type is int else f"a number{unit}, such as 0.5"
    if _is_path(action):
        return "a path in quotes"
    return "a date, such as 2025-01-31" if action.metavar == "YYYY-MM-DD" else "text in quotes"


def _shown(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a table"
    return quoted(value) if isinstance(value, str) else str(value).lower()
