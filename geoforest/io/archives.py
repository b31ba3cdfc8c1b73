"""The bytes of plain, gzipped and zipped files, within the limits."""

import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from geoforest._core.errors import InputError
from geoforest.io import limits
from geoforest.io.paths import is_clutter

ZIP_MARK = b"PK\x03\x04"
GZIP_MARK = b"\x1f\x8b"
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    OverflowError,
)
_MARK_BYTES = 8


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{name}: the archive is damaged or locked ({error}). Unpack it or copy it again.") from None


def _too_large(name: str, size: int) -> InputError:
    return InputError(f"{name}: {size:,} bytes is past the limit of {limits.MAX_FILE_BYTES:,} for one file. Split it.")


def _expands_hugely(name: str, packed: int) -> InputError:
    return InputError(
        f"{name}: its {packed:,} bytes expand past the limit for an archive. If you trust it, unpack it yourself."
    )


def _most_unpacked(packed: int) -> int:
    return max(limits.HARMLESS_BYTES, packed * limits.MAX_EXPANSION)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check its permissions, and close it in other programs."
        ) from None


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format."""
    with _reading(path), path.open("rb") as file:
        return file.read(_MARK_BYTES)


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    with _reading(path):
        if path.stat().st_size > limits.MAX_FILE_BYTES:
            raise _too_large(str(path), path.stat().st_size)
        data = path.read_bytes()
    return gunzipped(data, str(path))


def read_member(path: Path, member: str) -> bytes:
    """One member of a zip or tar of rasters, which may pack very well."""
    name = f"{path}/{member}"
    with _unpacking(name):
        if first_bytes(path).startswith(ZIP_MARK):
            with zipfile.ZipFile(path) as zipped, zipped.open(member) as file:
                data = file.read(limits.MAX_FILE_BYTES + 1)
        else:
            with tarfile.open(path) as tarred:
                data = (tarred.extractfile(member) or io.BytesIO()).read(limits.MAX_FILE_BYTES + 1)
    if len(data) > limits.MAX_FILE_BYTES:
        raise InputError(f"{name}: is too large to be read inside its archive. Unpack it.")
    return gunzipped(data, name)


def tar_members(path: Path) -> list[str]:
    """The files in a tar, which may be gzipped."""
    members = []
    size = 0
    with _unpacking(str(path)), tarfile.open(path) as archive:
        for count, entry in enumerate(archive):
            size += entry.size
            if size > limits.MAX_ARCHIVE_BYTES or count >= limits.MAX_ARCHIVE_FILES:
                raise _expands_hugely(str(path), path.stat().st_size)
            if entry.isfile() and not _holds_clutter(entry.name):
                members.append(entry.name)
    return sorted(members)


def _holds_clutter(member: str) -> bool:
    return any(is_clutter(part) for part in PurePosixPath(member).parts if part != "..")


def gunzipped(data: bytes, name: str) -> bytes:
    """The bytes unpacked if they are gzipped, and otherwise as they are."""
    if not data.startswith(GZIP_MARK):
        return data
    room = min(_most_unpacked(len(data)), limits.MAX_FILE_BYTES)
    pieces = []
    with _unpacking(name), gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
        while piece := file.read(2**22):
            room -= len(piece)
            if room < 0:
                raise _expands_hugely(name, len(data))
            pieces.append(piece)
    return b"".join(pieces)


class Archive:
    """A zip file whose stated sizes are within the limits. zipfile never reads past a stated size."""

    def __init__(self, content: bytes | Path, name: str, *, any_ratio: bool = False) -> None:
        """`any_ratio` is for rasters, which are read in windows and may be all sea."""
        self.name = name
        with _unpacking(name):
            self._zip = zipfile.ZipFile(io.BytesIO(content) if isinstance(content, bytes) else content)
        entries = self._zip.infolist()
        if isinstance(content, Path):  # only listed here; GDAL reads the members
            self._zip.close()
        packed = len(content) if isinstance(content, bytes) else content.stat().st_size
        room = limits.MAX_ARCHIVE_BYTES if any_ratio else min(_most_unpacked(packed), limits.MAX_ARCHIVE_BYTES)
        if sum(entry.file_size for entry in entries) > room or len(entries) > limits.MAX_ARCHIVE_FILES:
            raise _expands_hugely(name, packed)
        self.members = sorted(
            entry.filename
            for entry in entries
            if entry.filename and not entry.is_dir() and not _holds_clutter(entry.filename)
        )

    @property
    def is_workbook(self) -> bool:
        return "xl/workbook.xml" in self.members

    def read(self, member: str) -> bytes:
        """The content of one of `members`, unpacked again if it is gzipped."""
        name = f"{self.name}/{member}"
        if (size := self._zip.getinfo(member).file_size) > limits.MAX_FILE_BYTES:
            raise _too_large(name, size)
        with _unpacking(name):
            return gunzipped(self._zip.read(member), name)
