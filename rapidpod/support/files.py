"""Writing files so that a failure loses nothing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from rapidpod.support.errors import InputError
from rapidpod.support.replacing import scratch_for

PathArg: TypeAlias = str | os.PathLike[str]


def expanded(path: PathArg) -> Path:
    """A user's path, with ``~`` spelled out."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises for an unknown user)


def destination(target: PathArg) -> Path:
    """A user's path to write to, on which to check what would be replaced.

    ``typo/../old`` does not exist as typed, yet writing there replaces ``old``. Such a path is resolved.
    """
    if not isinstance(target, str | os.PathLike) or not str(target) or "\0" in str(target):
        raise InputError(f"{target!r} is not a path. Give the name of a file or folder to write.")
    typed = expanded(target)
    real = Path(os.path.realpath(typed))
    roundabout = ".." in typed.parts or os.path.lexists(real)
    return real if roundabout and not os.path.exists(typed) else typed  # noqa: PTH110 (pathlib's may raise)


@contextmanager
def writing(target: PathArg) -> Iterator[None]:
    """Blame the target for whatever the system refuses."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}. Choose another place.") from error


@contextmanager
def replacing(target: PathArg) -> Iterator[Path]:
    """Yield a scratch path, to be made a file or a folder. On success it takes the target's place.

    Whether an existing target may be replaced is the caller's question.
    """
    with writing(target), scratch_for(Path(os.path.realpath(destination(target)))) as scratch:
        yield scratch
