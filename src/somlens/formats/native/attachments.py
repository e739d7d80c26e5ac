"""What a clustering or a view adds to a map's file: named JSON values beside the map.

The map's own members stay as they are, so `load` reads such a file as it reads any other.
"""

import gzip
import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from somlens.core import Som, has_rows, placed
from somlens.support.alerts import warn
from somlens.support.checks import require_memory
from somlens.support.files import as_path, naming, read_bytes, write_atomically
from somlens.support.types import PathLike

from . import map_file
from .archive import is_archive

_MEMBER = "attachments.json"
_OTHER_FORMATS = (".wgt", ".cod", ".wts", ".mat", ".csv", ".tsv", ".xlsx", ".parquet", ".html")


def file_with(som: Som, attachments: Mapping[str, Any], *, rows: bool = True) -> bytes:
    """Return the content of a map's file with these attachments, each of which has its version."""
    kept = placed(som).rows if rows and has_rows(som) else None
    if kept is not None and placed(som).sample_note:
        warn("Only the sample of the rows is saved. After loading, call with_data for all of them.")
    content = io.BytesIO(map_file.write(som, kept))
    with zipfile.ZipFile(content, "a") as archive:
        text = json.dumps(dict(attachments), allow_nan=False)
        archive.writestr(zipfile.ZipInfo(_MEMBER), text, zipfile.ZIP_DEFLATED, compresslevel=1)
    return content.getvalue()


def save_with(
    som: Som, path: PathLike, attachments: Mapping[str, Any], *, rows: bool = True
) -> None:
    """Write a map's file with these attachments, whole or not at all."""
    target = Path(path).expanduser()
    name = target.name.lower()
    if name.removesuffix(".gz").endswith(_OTHER_FORMATS):
        raise ValueError(
            f"{target.name} names a format that cannot hold a map with its clusters and layers. "
            "End the name in .somlens."
        )
    content = file_with(som, attachments, rows=rows)
    is_packed = name.endswith(".gz")
    write_atomically(target, gzip.compress(content, 6, mtime=0) if is_packed else content)


def read_attachments(path: PathLike) -> dict[str, Any]:
    """Return a file's attachments by name; a plain map, or another program's, has none."""
    file = as_path(path)
    with naming(file):
        content = read_bytes(file)
        if not is_archive(content):
            return {}
        try:
            archive = zipfile.ZipFile(io.BytesIO(content))
            if _MEMBER not in archive.namelist():
                return {}
            require_memory(archive.getinfo(_MEMBER).file_size, "Unpacking it", "It is damaged.")
            return {**json.loads(archive.read(_MEMBER))}
        except MemoryError:
            raise
        except Exception as error:  # zipfile and zlib raise many types for bad bytes
            raise ValueError(
                f"The file is damaged or cut short ({str(error)[:200]}). Restore it from a copy, "
                "or save it again."
            ) from None
