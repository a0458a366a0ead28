"""Finding the tables of a feed, however it is packed or nested."""

import io
import tarfile
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from rapidpod.ingest.tables.sources import (
    Source,
    check_size,
    is_zip,
    members,
    reading,
    unpacked,
    without_litter,
)
from rapidpod.support.errors import InputError
from rapidpod.support.wording import examples

_MAIN_TABLES = {"stop_times", "trips"}
_TABLE_ENDINGS = (".txt", ".csv", ".txt.gz", ".csv.gz", ".tsv", ".parquet", ".xlsx")
_ARCHIVE_ENDINGS = (".zip", ".zip.gz", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".tar.zst", ".7z", ".rar")
_DEEPEST = 5  # folders in folders, or archives in archives

_Files = dict[PurePosixPath, Source]


@dataclass(frozen=True)
class _Held(Source):
    """The member of an archive that was opened in memory: its zip, or else its content."""

    held: zipfile.ZipFile | bytes = field(default=b"", repr=False)

    def read(self) -> bytes:
        with reading(str(self)):
            return unpacked(self.held, str(self)) if isinstance(self.held, bytes) else self.read_from(self.held)


def may_be_feed(path: Path) -> bool:
    """Whether a path is a folder or an archive, and not a single table, which may be alone in a zip."""
    if is_zip(path):
        return len(files := members(path)) != 1 or any(map(_is_archive, files))
    return path.is_dir() or _is_archive(path)


def find_tables(path: Path) -> dict[str, Source]:
    """The tables of the topmost feed in a folder or archive, by lower-case name without ending."""
    if not (path.is_dir() or is_zip(path) or _is_archive(path)):
        raise InputError(f"{path} is not a zip file or a folder. Give the whole GTFS feed.")
    seen: list[PurePosixPath] = []
    for files in _layers(path):
        if tables := _topmost(files, path):
            return tables
        seen += files
    raise InputError(
        f"{path} is not a GTFS feed: it has no stop_times.txt or trips.txt, "
        f"and its files are {examples(seen, 6)}. Give the zip or folder that holds those tables."
    )


def _is_archive(name: Path | PurePosixPath) -> bool:
    return name.name.lower().endswith(_ARCHIVE_ENDINGS)


def _layers(path: Path) -> Iterator[_Files]:
    """The files from the outside in: those of ever deeper folders, and then those of the archives among them."""
    if path.is_dir():
        files: _Files = {}
        for depth in range(_DEEPEST):
            yield (layer := members(path, ["*/" * depth + "*"]))
            files |= layer
    else:
        yield (files := members(path) if is_zip(path) else _opened(Source(path)))
    size = 0
    for _ in range(_DEEPEST):
        archives, files = {name: source for name, source in files.items() if _is_archive(name)}, {}
        for name, source in archives.items():
            check_size(str(path), size := size + len(content := source.read()))
            files |= {name / inner: member for inner, member in _opened(source, content).items()}
        yield files


def _opened(source: Source, content: bytes | None = None) -> _Files:
    stream = io.BytesIO(source.read() if content is None else content)
    held: dict[str, zipfile.ZipFile | bytes] = {}
    with reading(str(source)):
        if tarfile.is_tarfile(stream):
            size = 0
            with tarfile.open(fileobj=stream) as tar:
                for info in tar:
                    check_size(str(source), size := size + info.size)
                    if info.isfile() and (file := tar.extractfile(info)):
                        held[info.name] = file.read()
        elif zipfile.is_zipfile(stream):
            archive = zipfile.ZipFile(stream)
            held = dict.fromkeys(archive.namelist(), archive)
        else:
            raise InputError(
                f"{source} is no zip or tar file: it is of another kind, or its download failed. "
                "Unpack it and give the folder, or download it again."
            )
    return without_litter({name: _Held(Path(str(source)), name, held[name]) for name in held})


def _topmost(files: _Files, path: Path) -> dict[str, Source]:
    folders: dict[PurePosixPath, dict[str, Source]] = {}
    for ending in _TABLE_ENDINGS:
        for name, source in files.items():
            if name.name.lower().endswith(ending):
                folders.setdefault(name.parent, {}).setdefault(name.name.lower().removesuffix(ending), source)
    holders = [folder for folder, tables in folders.items() if tables.keys() & _MAIN_TABLES]
    # Feeds in archives of their own are equals, at whatever depth the archives lie.
    depth = min((len(folder.parts) for folder in holders), default=0)
    homes = {str(next(iter(folders[folder].values())).path) for folder in holders}
    apart = len(homes) > 1 and not any(home.lower().endswith(_TABLE_ENDINGS) for home in homes)
    topmost = [folder for folder in holders if apart or len(folder.parts) == depth]
    if len(topmost) > 1:
        cure = "Give" if path.is_dir() else "Unpack it, and give"
        listed = ", ".join(map(str, topmost))
        raise InputError(f"{path} holds several sets of tables ({listed}). {cure} the path of each one that you want.")
    return folders[topmost[0]] if topmost else {}
