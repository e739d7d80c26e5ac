"""Maps to and from files of any format."""

import gzip
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from somlens._core import Som, placement_of
from somlens._core.lattice import GRIDS, WRAPS
from somlens._formats import other_programs
from somlens._formats.decoding import Text, text_lines
from somlens._formats.other_programs import PROGRAMS, toolbox
from somlens._formats.other_programs.text_files import open_text_file, recognise, stem_of, suffix_of
from somlens._search.metrics import METRICS
from somlens._utils.arrays import PathLike
from somlens._utils.checks import listing, one_of, warn
from somlens._utils.files import (
    as_path,
    naming,
    open_bytes,
    read_bytes,
    reporting_damage,
    write_together,
)
from somlens.analysis._unit_sets import Clustered

from . import foreign, map_file
from .archive import Reader, is_archive

_START = 2**16  # bytes enough to tell most tables from a map
_KNOWN = "somlens reads its own files, and SOMLib, SOM_PAK, ESOM and MATLAB SOM Toolbox maps."

_BY_SUFFIX = {".wgt": "somlib", ".cod": "sompak", ".wts": "esom"}
_TABLES = (".csv", ".tsv", ".xlsx", ".parquet")
_OTHER_FORMATS = (*_BY_SUFFIX, ".mat", *_TABLES, ".html", ".png", ".svg", ".pdf")


def load(
    path: PathLike,
    *,
    rows: bool = True,
    grid: str | None = None,
    wrap: str | None = None,
    shifted: str | None = None,
    metric: str | None = None,
    which: str | int | None = None,
    encoding: str | None = None,
) -> Som:
    """Load a map saved by somlens, SOMLib, SOM_PAK, ESOM, somoclu or MATLAB's SOM Toolbox.

    The format is recognised by content, gzipped or not. Loading never runs code from the file.

    Parameters
    ----------
    path : str or path
        The map's own file, such as "iris.somlens" or "iris.wgt".
    rows : bool
        Whether to put the map's rows on it: those in the file, or in the data file beside it.
    grid : {"hex", "rect"}, optional
        The grid, where another program's file cannot say it or says it wrongly.
    wrap : {"none", "cylinder", "torus"}, optional
        Which edges are joined, likewise.
    metric : {"euclidean", "manhattan", "cosine"}, optional
        The distance by which rows find their units, likewise.
    shifted : {"odd", "even"}, optional
        The hex rows that the other program shifts right, counting from 0; "even" for somoclu.
    which : str or int, optional
        The name or position of one of several maps in a MATLAB file.
    encoding : str, optional
        That of a text file, such as "cp1250".

    Returns
    -------
    Som
        The map, with its rows and labels if they were found and `rows` is true.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "line.cod")
    >>> _ = path.write_text("1 rect 3 1 bubble\\n0\\n10\\n20\\n")
    >>> load(path).best_units([[12.0]]).tolist()
    [1]
    """
    options = {
        "grid": one_of("grid", grid, [*GRIDS, None]),
        "wrap": one_of("wrap", wrap, [*WRAPS, None]),
        "shifted": one_of("shifted", shifted, ["odd", "even", None]),
        "metric": one_of("metric", metric, [*METRICS, None]),
    }
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    file = as_path(path)
    with naming(file):
        content = read_bytes(file)
        if toolbox.is_mat(content):
            found = toolbox.variables(content)
            som = foreign.build(toolbox.read_map(found, which), **given)
            return foreign.with_matlab_rows(som, found) if rows else som
        if which is not None:
            raise ValueError("which= chooses among the maps of a MATLAB file, and this is none.")
        if is_archive(content):
            if given:
                raise ValueError(f"A somlens file says all about its map: drop {listing(given)}.")
            return map_file.read(content, rows=rows)
        if not content.strip():
            raise ValueError("It is empty.")
        if content.startswith(b"\x80"):
            raise ValueError(f"It is a pickle, which could run code and is not opened. {_KNOWN}")
        is_table = content.startswith((b"PK\3\4", b"PAR1"))
        lines = [] if is_table else text_lines(content, encoding)
        if not (text := recognise(file, lines, encoding)):
            raise ValueError(
                f"It does not start as a map does, or its first line is damaged. {_KNOWN} "
                "For a table, use somlens.read_table(path) or somlens.train(path)."
            )
        som = foreign.read_text(text, **given)
    return foreign.with_rows_beside(som, text) if rows else som


def read_attachments(path: PathLike) -> dict[str, Any]:
    """Return a file's attachments by name; a plain map, or another program's, has none."""
    file = as_path(path)
    with naming(file):
        content = read_bytes(file)
        with reporting_damage("map file"):
            return Reader(content).document(map_file.ATTACHMENTS) if is_archive(content) else {}


def is_map_file(path: PathLike) -> bool:
    """Tell whether a file is one for `load` rather than `read_table`; it may still be damaged."""
    file = as_path(path)
    # Whoever reads the file next is warned.
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        start = read_bytes(file, _START)
        if toolbox.is_mat(start):
            return bool(toolbox.structs(toolbox.variables(read_bytes(file)), "som_map"))
        if start.startswith(b"PK\3\4"):
            return is_archive(read_bytes(file))
        lines = text_lines(start)
        # Two whole lines tell a table, unless long comments or rows fill the start.
        telling = [line for line in lines if line.strip()[:1] not in ("", "#")]
        if len(telling) > 2 and not recognise(file, lines):
            return False
        with open_bytes(file) as stream:
            text = recognise(file, Text(stream))
        return text is not None and other_programs.kind(text) == "map"
    return False


def save(
    som: Som | Clustered, path: PathLike, *, rows: bool = True, format: str | None = None
) -> None:
    """Save a map. No file is replaced until all of the new ones are written.

    Parameters
    ----------
    som : Som or Clustering
        A clustering's map is saved with its clusters.
    path : str or path
        Such as "iris.somlens". A name that ends in .gz is gzipped.
    rows : bool
        Whether to keep the map's rows and labels. The other programs' formats put them in files
        beside the map's, such as iris.vec and iris.cls.
    format : {"somlens", "somlib", "sompak", "esom"}, optional
        By default .wgt is SOMLib, .cod is SOM_PAK, .wts is ESOM, and all else is the own format,
        which alone keeps everything.

    Returns
    -------
    None

    Examples
    --------
    >>> from somlens import Lattice, load
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "line.somlens")
    >>> save(Som(Lattice(1, 3), [[0.0], [10.0], [20.0]]), path)
    >>> load(path).best_units([[12.0]]).tolist()
    [1]
    """
    som, clusters = (som.som, som._attachment()) if isinstance(som, Clustered) else (som, {})
    if not isinstance(som, Som):
        raise TypeError(f"save(som, path) needs a map first, not {type(som).__name__}.")
    target = Path(path).expanduser()
    if format is None and suffix_of(target) == ".mat":
        raise ValueError("somlens writes no .mat files. MATLAB's som_read_cod reads a .cod file.")
    if format is None and suffix_of(target) in _TABLES:
        raise ValueError(
            f"{target.name} is a table's name, and a map is none. End the name in .somlens, or "
            "write som.prototypes with pandas."
        )
    format = _BY_SUFFIX.get(suffix_of(target), "somlens") if format is None else format
    one_of("format", format, ["somlens", *PROGRAMS])
    if format == "somlens":
        files = {"": map_file.file_with(som, clusters, rows=rows)}
    else:
        if clusters:
            warn("This format keeps no clusters. To keep them, end the name in .somlens.")
        kept = map_file.rows_to_save(som) if rows else None
        if kept is not None and placement_of(som).parent is not None:
            warn("In this format, rows will lie where the selected features alone put them.")
        files = foreign.write_text(som, kept, format)
    beside = {_companion(target, suffix, format): files[suffix] for suffix in files if suffix}
    write_together({**beside, target: _packed(target, files[""])})


def save_with(
    som: Som, path: PathLike, attachments: Mapping[str, Any], *, rows: bool = True
) -> None:
    """Write a map's file with these attachments, whole or not at all."""
    target = Path(path).expanduser()
    if target.name.lower().removesuffix(".gz").endswith(_OTHER_FORMATS):
        raise ValueError(
            f"{target.name} names a format that cannot hold a map with its clusters and layers. "
            "End the name in .somlens."
        )
    write_together({target: _packed(target, map_file.file_with(som, attachments, rows=rows))})


def _packed(path: Path, content: bytes) -> bytes:
    """Gzip a file's content if its name ends in .gz; with no date, so equal maps stay equal."""
    return gzip.compress(content, 6, mtime=0) if path.suffix.lower() == ".gz" else content


def _companion(target: Path, suffix: str, program: str) -> Path:
    """Name a file beside the map's. The user did not name it, so it may replace none of theirs."""
    path = target.with_name(stem_of(target) + suffix)
    if path == target:
        raise ValueError(f"{target.name} is the name that the map's data needs. Choose another.")
    if not path.exists():
        return path
    with suppress(ValueError):
        if (existing := open_text_file(path)) and existing.note:
            # SOMLib and ESOM both have a .cls file.
            is_same = existing.program == program
            return path if is_same else _companion(target, f".{program}{suffix}", program)
    raise FileExistsError(
        f"Saving {target.name} would replace {path}, which somlens did not write. "
        "Choose another name or folder."
    )
