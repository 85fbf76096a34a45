"""Files and archives, gathered into one temporary folder.

Each file is stored under a number of our own. Its name is only ever a label, so no name, however
crafted, can place a file elsewhere or decide what opens it.
"""

import gzip
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO

from spatialcore.common.errors import InputError
from spatialcore.common.limits import check_limit

FilePath = str | os.PathLike[str]
Source = FilePath | Sequence[FilePath] | Mapping[str, bytes]

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_MEGABYTE = 2**20
_DAMAGED = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeError, OSError)


@dataclass(frozen=True)
class File:
    name: PurePosixPath
    path: Path
    packed: bool

    @property
    def suffix(self) -> str:
        return self.name.suffix.lower()

    def head(self, size: int = 4096) -> bytes:
        with self.path.open("rb") as stream:
            return stream.read(size)


def _is_clutter(name: PurePosixPath) -> bool:
    return "__MACOSX" in name.parts or name.name.startswith(("._", "~$")) or name.name == ".DS_Store"


def _local_files(source: FilePath | Sequence[FilePath]) -> dict[Path, str]:
    """Each file with its label. A folder brings its files, and one part of a shapefile the others."""
    found: dict[Path, str] = {}
    for path in map(Path, [source] if isinstance(source, str | os.PathLike) else source):
        if os.path.isdir(path):
            inside = (file for file in sorted(path.iterdir()) if file.is_file())
            found |= {file: f"{path.resolve().name}/{file.name}" for file in inside}
        elif not os.path.isfile(path):
            raise InputError(f"There is no file '{path}'. Check the path; web addresses are not fetched.")
        elif path.suffix.lower() in SHAPEFILE_PARTS:
            parts = (file for file in path.parent.iterdir() if file.stem.lower() == path.stem.lower())
            found |= {file: file.name for file in sorted(parts) if file.suffix.lower() in SHAPEFILE_PARTS}
        else:
            found[path] = path.name
    return found


class _Unpacker:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.stored = self.size = 0

    def _check_size(self, more: int = 0) -> None:
        megabytes = -(-(self.size + more) // _MEGABYTE)
        check_limit("unpacked_mb", megabytes, "MB of unpacked data", "Export only the area that you need.")

    def _store(self, stream: IO[bytes] | gzip.GzipFile) -> Path:
        self.stored += 1
        check_limit("zip_members", self.stored, "files", "Include only the layer that you need.")
        path = self.folder / str(self.stored)
        with path.open("wb") as copy:
            while block := stream.read(_MEGABYTE):  # counted as it comes: headers can lie
                self.size += len(block)
                self._check_size()
                copy.write(block)
        return path

    def add(self, name: PurePosixPath, stream: IO[bytes] | gzip.GzipFile, depth: int = 0) -> Iterator[File]:
        file = File(name, self._store(stream), depth > 0)
        magic = file.head(4)
        if not magic.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b")):
            yield file
            return
        try:
            yield from self._open_archive(file, magic, depth + 1)
        except _DAMAGED as error:
            raise InputError(
                f"'{name.name}' is a damaged or incomplete archive. Download or zip it again."
            ) from error
        except (NotImplementedError, RuntimeError) as error:
            raise InputError(
                f"'{name.name}' has a password, or a kind of compression that cannot be read here. "
                "Unzip it, and add the files inside."
            ) from error

    def _open_archive(self, file: File, magic: bytes, depth: int) -> Iterator[File]:
        if magic.startswith(b"\x1f\x8b"):
            check_limit("zip_depth", depth, "archives inside one another", "Unpack it first.")
            with gzip.open(file.path) as inner:
                yield from self.add(
                    file.name.with_suffix("") if file.suffix == ".gz" else file.name, inner, depth
                )
            return
        with zipfile.ZipFile(file.path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            check_limit("zip_members", len(members), "files", "Include only the layer that you need.")
            self._check_size(sum(member.file_size for member in members))
            if {"[Content_Types].xml", "mimetype"} & {member.filename for member in members}:
                yield file  # an office document
                return
            check_limit("zip_depth", depth, "archives inside one another", "Unpack it first.")
            for member in members:
                name = file.name / member.filename.replace("\\", "/").lstrip("/")
                if not _is_clutter(name):
                    with archive.open(member) as stream:
                        yield from self.add(name, stream, depth)


def unpack(source: Source, folder: Path) -> list[File]:
    unpacker, files = _Unpacker(folder), list[File]()
    if hasattr(source, "read"):
        content = source.read()
        name = os.path.basename(str(getattr(source, "name", "file")))
        source = {name: content.encode() if isinstance(content, str) else content}
    if isinstance(source, Mapping):
        megabytes = -(-sum(map(len, source.values())) // _MEGABYTE)
        check_limit("upload_mb", megabytes, "MB of uploads", "Zip it, or export only the area that you need.")
        for name, content in source.items():
            label = PurePosixPath(name.replace("\\", "/"))
            if not _is_clutter(label):
                files += unpacker.add(label, BytesIO(content))
        return files
    for path, name in _local_files(source).items():
        try:
            with path.open("rb") as stream:
                files += [] if _is_clutter(PurePosixPath(name)) else unpacker.add(PurePosixPath(name), stream)
        except OSError as error:
            raise InputError(
                f"'{path}' cannot be read: {error.strerror}. Close it in other programs."
            ) from error
    return files
