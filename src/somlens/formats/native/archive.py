"""The container of the own format: a zip archive of map.json and NumPy arrays."""

import io
import json
import math
import zipfile
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from somlens.support.checks import require_memory

MANIFEST = "map.json"
PLAIN_KINDS = "biufcmM"
"""The kinds of dtype that are stored as arrays; none of them can hold a Python object."""


class Writer:
    """Collects arrays, and then the manifest that names them."""

    def __init__(self) -> None:
        self._arrays: dict[str, NDArray[Any]] = {}

    def add(self, array: Any, name: str | None = None) -> str:
        """Take an array, and return its name in the archive."""
        name = f"{name or f'arrays/{len(self._arrays)}'}.npy"
        self._arrays[name] = np.asarray(array)
        return name

    def finish(self, manifest: dict[str, Any]) -> bytes:
        """Return the archive. It carries no dates, so equal maps give equal files."""
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            text = json.dumps(manifest, allow_nan=False)
            archive.writestr(zipfile.ZipInfo(MANIFEST), text, zipfile.ZIP_DEFLATED, compresslevel=1)
            for name, array in self._arrays.items():
                is_huge = array.nbytes > 2**30
                with archive.open(zipfile.ZipInfo(name), "w", force_zip64=is_huge) as member:
                    np.save(member, array, allow_pickle=False)
        return content.getvalue()


class Reader:
    """Hands out the manifest and the arrays, each checked against its checksum."""

    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        size = sum(member.file_size for member in self._archive.infolist())
        require_memory(size, "Unpacking it", "If it should be smaller, it is damaged.")
        self.manifest = json.loads(self._archive.read(MANIFEST))

    def array(self, name: str, kinds: str = PLAIN_KINDS, *shape: int) -> NDArray[Any]:
        """Return an array of one of these kinds of dtype, and of this shape if one is given."""
        content = self._archive.read(name)
        # np.load would set aside whatever memory the header asks for.
        stream = io.BytesIO(content)
        npy.read_magic(stream)
        found, is_fortran, dtype = npy.read_array_header_1_0(stream)
        if dtype.kind not in kinds or (shape and found != shape):
            raise ValueError(f"{name} has the wrong type or shape")
        if math.prod(found) * dtype.itemsize != len(content) - stream.tell():
            raise ValueError(f"{name} has the wrong size")
        flat = np.frombuffer(content, dtype, offset=stream.tell())
        array = flat.reshape(found, order="F" if is_fortran else "C")
        return array.astype(dtype.newbyteorder("="))


def is_archive(content: bytes) -> bool:
    """Tell whether this is a file of the own format, even if its end is lost or it was repacked."""
    if not content.startswith(b"PK\3\4"):
        return False
    return content[30:].startswith(MANIFEST.encode()) or MANIFEST.encode() in content[-(2**16) :]
