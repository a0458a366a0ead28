"""The files of a plan's folder, and the guards that keep them, and the files of others, from being written over."""

import itertools
import os
from contextlib import suppress
from pathlib import Path

from rapidpod.plan.reading import read_summary
from rapidpod.problem import FRAMES
from rapidpod.support.errors import InputError
from rapidpod.support.files import PathArg, destination, expanded, writing
from rapidpod.support.replacing import entries, tidy

TABLES = (*FRAMES, "proof", "rents", "depots")

_DATA_FILES = {f"data/{name}.parquet" for name in TABLES} | {"data/travel.npz"}
_CSV_FILES = {f"{name}.csv" for name in ("legs", "pods", "stations", "overflow", "charging", "power")}
_PLAN_FILES = {"summary.json"} | _CSV_FILES | _DATA_FILES
_OUR_FILES = _PLAN_FILES | {"report.html", "data/"}
_DESKTOP_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def check_destination(folder: PathArg) -> bool:
    """Raise unless a plan may be saved here without loss. Return whether it would replace an earlier plan."""
    path = destination(folder)
    with writing(folder):
        tidy(Path(os.path.realpath(path)))
        nearest = next(place for place in (path, *path.parents) if place.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, and a plan needs a folder. Choose another name.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"Cannot write {folder}: permission denied. Choose another place.")
        if nearest != path:
            return False
        if path.samefile(Path.cwd()):
            raise InputError(f"{folder} is the working folder, which saving would replace. Name a folder inside it.")
        held = [*entries(path), *(path / "data").glob("*")]
        names = {entry.relative_to(path).as_posix() + "/" * entry.is_dir() for entry in held if not _is_litter(entry)}
    if not names:
        return False
    try:
        read_summary(path)
    except InputError:
        raise InputError(f"{folder} exists and is not a plan, so it was left alone. Choose a new folder.") from None
    if foreign := sorted(names - _OUR_FILES):
        raise InputError(
            f"{folder} holds a plan, but also {', '.join(foreign[:3])}{' and more' if foreign[3:] else ''}, which "
            "replacing it would delete. Move that out, or choose a new folder."
        )
    return True


def _is_litter(entry: Path) -> bool:
    return entry.name in _DESKTOP_LITTER and entry.is_file()


def check_spares_plans(target: PathArg, source: object = None) -> None:
    """Raise if writing a file would replace part of a plan: of one that holds it, or of the folder ``source``.

    Files are compared and not their names, so no link, ``..`` or change of case gets by.
    """
    path = destination(target)
    folders = [*path.absolute().parents[:2], *Path(os.path.realpath(path)).parents[:2]]
    if isinstance(source, str | os.PathLike):
        folders.append(expanded(source))
    for folder, name in itertools.product(folders, sorted(_PLAN_FILES)):
        with suppress(OSError, ValueError):
            if path.samefile(folder / name) and (folder / "data" / "routes.parquet").exists():
                break
    else:
        return
    raise InputError(f"{target} is the {name} of the plan in {folder}, so it was left alone. Choose another name.")
