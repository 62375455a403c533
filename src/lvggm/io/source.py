"""A file's bytes, with any compression taken off."""

import csv
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO, Any

from xopen import xopen

from lvggm.io.hints import Refusal, choose
from lvggm.linalg.memory import available_bytes, check_fits

SMALLER = "Save fewer variables or samples in the file, or use a larger machine."
_ENDINGS = ".gz", ".bz2", ".xz", ".zst"
_CONTAINERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


@dataclass(frozen=True)
class Source:
    """`size` is the number of bytes once unpacked, or a lower bound on it."""

    path: Path
    name: str
    size: int
    opener: Callable[[], AbstractContextManager[IO[bytes]]]
    packing: str | None = None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as stream:
                yield stream
        except Exception as error:  # Each decompressor has its own class.
            if self.packing is None or isinstance(error, ValueError | MemoryError | csv.Error):
                raise
            message = f"The {self.packing} data is damaged ({error}). Copy the file again."
            raise Refusal(message) from None

    def start(self, count: int = 4096) -> bytes:
        with self.open() as stream:
            return stream.read(count)

    def file(self) -> Any:
        """Return a path or a seekable stream, for a format's library."""
        if self.packing is None:
            return str(self.path)
        check_fits(4 * self.size, "Unpacking it", SMALLER)
        content, room = BytesIO(), available_bytes() // 4
        with self.open() as stream:
            while block := stream.read(2**24):
                if content.write(block) and content.tell() > room:
                    raise Refusal(f"It unpacks to over {room / 1e9:.1f} GB. {SMALLER}")
        content.seek(0)
        return content


def open_source(path: Path, member: str | None = None) -> Source:
    """`member` chooses among the files of a zip archive, or the matrices of a folder."""
    if path.is_dir():
        found = {one.name: one for one in sorted(path.glob("*matrix.mtx*"))}
        if not found:
            raise Refusal(
                "It is a folder, and holds no matrix.mtx. Name a file in it, or one for each "
                f"subject, as in {path / '*.csv'}."
            )
        # A matrix that was unpacked beside its archive is the same one.
        packed = [f"{name}.gz" for name in found]
        found = {name: one for name, one in found.items() if name not in packed}
        path = found[choose(found, member if len(found) > 1 else None, "matrix")]
    if not path.is_file():
        raise Refusal("There is no such file. Check the path.")
    source = Source(path, path.name.lower(), path.stat().st_size, lambda: path.open("rb"))
    start, name = source.start(16), path.stem if path.suffix in _ENDINGS else path.name
    size = max(source.size, _gzip_size(path) if start.startswith(b"\x1f\x8b") else 0)
    unpacked = Source(path, name.lower(), size, partial(_unpacked, path), "compressed")
    if unpacked.start(16) != start:
        return unpacked
    return _zip_member(source, member) if start.startswith(b"PK\3\4") else source


@contextmanager
def _unpacked(path: Path) -> Iterator[IO[bytes]]:
    """xopen must not see the name: a browser may unpack a download, and keep its ending."""
    with (
        path.open("rb") as named,
        open(named.fileno(), "rb", closefd=False) as nameless,
        xopen(nameless, "rb", threads=0) as stream,
    ):
        yield stream


def _gzip_size(path: Path) -> int:
    """gzip ends with the original size, unless it was cut short. It packs 1032 to 1 at best."""
    with path.open("rb") as file:
        length = file.seek(0, 2)
        file.seek(max(length - 4, 0))
        size = int.from_bytes(file.read(), "little")
    return size if size <= 1032 * length else 0


def _zip_member(source: Source, member: str | None) -> Source:
    try:
        with zipfile.ZipFile(source.path) as archive:
            entries = {entry.filename: entry for entry in archive.infolist()}
    except (OSError, EOFError, zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise Refusal(f"The zip data is damaged ({error}). Copy the file again.") from None
    if {"data.bin", "internal.sqlite"} & set(entries) and any(
        name.endswith(".json") for name in entries
    ):
        program = "JASP" if "analyses.json" in entries else "jamovi"
        raise Refusal(f"This is a file of {program}. Export its data there as CSV, and give that.")
    if _CONTAINERS & set(entries) or all(name.endswith(".npy") for name in entries):
        return source
    visible = [name for name in entries if not PurePosixPath(name).name.startswith(".")]
    files = {name: entries[name] for name in visible if not name.endswith("/")}
    # A QIIME 2 artifact is a zip archive around its data and the record of their making.
    if any(re.fullmatch("[^/]+/metadata.yaml", name) for name in files):
        files = {name: files[name] for name in files if re.match("[^/]+/data/", name)} or files
    files = {name: files[name] for name in files if name.endswith("/feature-table.biom")} or files
    entry = files[choose(files, None if len(files) == 1 else member, "file")]

    def opener() -> IO[bytes]:
        try:
            with zipfile.ZipFile(source.path) as archive:
                return archive.open(entry.filename)
        except (NotImplementedError, RuntimeError) as error:
            raise Refusal(f"The zip archive cannot be opened ({error}). Unpack it first.") from None

    return Source(source.path, entry.filename.lower(), entry.file_size, opener, "zip")
