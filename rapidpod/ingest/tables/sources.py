"""Getting at the bytes of a table: a file, a gzipped file, or a member of a zip or folder."""

import copy
import io
import lzma
import os
import tarfile
import zipfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from isal import igzip, isal_zlib

from rapidpod.ingest import limits
from rapidpod.support.errors import InputError
from rapidpod.support.files import PathArg
from rapidpod.support.wording import legible

_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_DEFLATE_BEST_RATIO = 1032
_CHUNK_BYTES = 2**20
_UNPACKING_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zipfile.BadZipFile,
    tarfile.TarError,
    isal_zlib.error,
    lzma.LZMAError,
)


@dataclass(frozen=True)
class Source:
    """A file, or the member of a zip file."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return legible(self.path if self.member is None else f"{self.path}/{self.member}")

    def read(self) -> bytes:
        """The content, with gzip undone."""
        with reading(str(self)):
            if self.member is None:
                check_size(str(self), self.path.stat().st_size)
                return unpacked(self.path.read_bytes(), str(self))
            with zipfile.ZipFile(self.path) as archive:
                return self.read_from(archive)

    def read_from(self, archive: zipfile.ZipFile) -> bytes:
        """The content of a member whose zip is open already."""
        with reading(str(self)):
            info = archive.getinfo(str(self.member))
            check_size(str(self), info.file_size)
            if info.compress_type not in _ZIP_METHODS:
                method = "Deflate64" if info.compress_type == 9 else f"zip method {info.compress_type}"
                raise InputError(
                    f"{self.path} is packed with {method}, which cannot be read here. "
                    "Unpack it with unzip, 7-Zip or your file manager, and give what comes out."
                )
            if info.compress_type == zipfile.ZIP_DEFLATED:
                return unpacked(_inflated(archive, info), str(self))
            with archive.open(info) as stream:
                return unpacked(stream.read(info.file_size + 1), str(self))


def _inflated(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bytes:
    """A deflated member by ISA-L, which is several times as fast as the zlib that zipfile would use."""
    packed = copy.copy(info)  # described as stored and with no checksum, it is handed over as it is
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, info.compress_size
    del packed.CRC
    content: bytes = isal_zlib.decompressobj(-isal_zlib.MAX_WBITS).decompress(archive.read(packed), info.file_size + 1)
    if len(content) != info.file_size or isal_zlib.crc32(content) != info.CRC:
        raise zipfile.BadZipFile("its checksum is wrong")
    return content


def as_path(source: PathArg) -> Path:
    """A user's path, which must exist."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a path, not a value of type {type(source).__name__}.")
    if "://" in str(source):
        raise InputError("The input is a web address. Download the file, and give its path.")
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (pathlib's raises for an unknown user)
    if not str(source) or not os.path.exists(path):  # noqa: PTH110 (pathlib's raises for a name that is too long)
        raise InputError(f"There is no file or folder {str(source)!r}. Check the path.")
    return path


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever the system and the unpackers raise into our own error."""
    try:
        yield
    except InputError:
        raise
    except _UNPACKING_ERRORS as error:  # type: ignore[misc]  # ISA-L declares its error class as an instance
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {name}: {error.strerror}.") from error
        raise InputError(f"Cannot unpack {name}: {error}. Download or save it again, with no password.") from error


def check_size(name: str, size: int) -> None:
    """Refuse a table that is too large to hold."""
    what = f"Unpacked, {name} takes at least {{}} bytes"
    limits.check_limit(size, limits.MAX_UNPACKED_BYTES, what, "Cut it down to the area and dates that you plan.")


def unpacked(data: bytes, name: str) -> bytes:
    """The data, with gzip undone."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    if len(data) * _DEFLATE_BEST_RATIO > limits.MAX_UNPACKED_BYTES:
        # A gzip file does not state its size reliably, so measure it without keeping anything.
        with igzip.IGzipFile(fileobj=io.BytesIO(data)) as stream:
            while stream.read(_CHUNK_BYTES):
                check_size(name, stream.tell())
    return bytes(igzip.decompress(data))


def is_zip(path: Path) -> bool:
    """Whether a file is a zip of other files. A workbook is a zip too, but is one table to us."""
    with reading(str(path)):
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            if stream.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
                return False
        return not {"[Content_Types].xml", "mimetype"} & {str(name) for name in members(path)}


def members(path: Path, patterns: Collection[str] = ("*", "*/*")) -> dict[PurePosixPath, Source]:
    """The files of a zip, or those of a folder that fit the patterns, without litter."""
    with reading(str(path)):
        if path.is_dir():
            files = sorted(file for pattern in patterns for file in path.glob(pattern) if file.is_file())
            return without_litter({file.relative_to(path).as_posix(): Source(file) for file in files})
        with zipfile.ZipFile(path) as archive:
            return without_litter({name: Source(path, name) for name in archive.namelist()})


def without_litter(found: Mapping[str, Source]) -> dict[PurePosixPath, Source]:
    """The real files among some members, by their paths."""
    files = {PurePosixPath(name.replace("\\", "/")): found[name] for name in found if not name.endswith("/")}
    return {name: source for name, source in files.items() if not any(map(is_litter, name.parts))}


def is_litter(name: str) -> bool:
    """Whether a file or folder is hidden, or was left by macOS or an editor."""
    return name.startswith((".", "__MACOSX", "~$"))
