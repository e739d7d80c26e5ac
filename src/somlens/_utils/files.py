"""Reading files, and writing them so that a failure never leaves half of one."""

import gzip
import importlib
import io
import math
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .arrays import PathLike
from .checks import TooLargeError

MOST_UNPACKED = 2**31
"""The most bytes that a compressed file may unpack to."""


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before whatever is found wrong with it."""
    try:
        yield
    except ValueError as error:
        kind = TooLargeError if isinstance(error, TooLargeError) else ValueError
        raise kind(f"{Path(path).name}: {error}") from None


@contextmanager
def reporting_damage(what: str) -> Iterator[None]:
    """Turn whatever a reader of `what` raises for bad bytes into one clear error."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # zipfile, NumPy, pandas and openpyxl raise almost any type
        reason = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise ValueError(
            f"The {what} is damaged or cut short ({reason[:200]}). Restore it from a copy, or "
            "save it again."
        ) from None


def require_package(name: str, task: str) -> Any:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ImportError(
            f"{task} needs the package {name}. Install it with: pip install {name}"
        ) from None


def as_path(path: PathLike) -> Path:
    """Return the path of a file that exists."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the path of a file, not {type(path).__name__}.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise IsADirectoryError(f"{file} is a folder. Pass one of the files in it.")
    if "://" in str(path):
        raise FileNotFoundError(f"{path} is a web address. Download the file and pass its path.")
    if not file.exists():
        raise FileNotFoundError(f"The file {file.absolute()} does not exist.")
    return file


def open_bytes(path: Path, most: float = math.inf) -> BinaryIO:
    """Open a file. If it is gzipped, unpack it into memory, but no further than `most` bytes."""
    file = path.open("rb")
    if not file.peek(2).startswith(b"\x1f\x8b"):
        if file.seekable():
            return file
        with file:
            return io.BytesIO(file.read())
    content = io.BytesIO()
    try:
        with file, gzip.GzipFile(fileobj=file) as unpacked:
            while content.tell() < most and content.write(unpacked.read(2**20)):
                require_unpackable(content.tell())
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"The gzip data is damaged or cut short ({error}).") from None
    content.seek(0)
    return content


def read_bytes(path: Path, most: int | None = None) -> bytes:
    """Return a file's content or the start of it, unpacked if it is gzipped."""
    with open_bytes(path, most or math.inf) as file:
        return file.read(most or -1)


def require_unpackable(size: int) -> None:
    """Refuse compressed data that would flood the memory."""
    if size > MOST_UNPACKED:
        raise TooLargeError(f"It unpacks to more than the limit of {MOST_UNPACKED >> 30} GB.")


def write_atomically(path: PathLike, content: bytes) -> None:
    """Give `path` this content, or leave it as it was."""
    write_together({Path(path): content})


def write_together(files: Mapping[Path, bytes]) -> None:
    """Write every file in full before any is replaced, so that a full disk spoils none."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            target = _writable(path)
            draft = drafts[target] = target.with_name(f".somlens-{secrets.token_hex(8)}.tmp")
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        for target, draft in drafts.items():
            draft.replace(target)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _writable(path: Path) -> Path:
    # Resolving writes through a symbolic link instead of replacing it.
    target = path.expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: the folder {target.parent} does not exist.")
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Add a file name.")
    return target
