"""Maps to files."""

import gzip
from contextlib import suppress
from pathlib import Path

from somlens.core import Som, has_rows, placed
from somlens.programs import PROGRAMS, open_listing
from somlens.programs.companions import stem_of, suffix_of
from somlens.support.alerts import warn
from somlens.support.checks import one_of
from somlens.support.files import write_atomically
from somlens.support.types import PathLike

from .exchange import write_text
from .native import map_file

_BY_SUFFIX = {".wgt": "somlib", ".cod": "sompak", ".wts": "esom"}
_TABLES = (".csv", ".tsv", ".xlsx", ".parquet")


def save(som: Som, path: PathLike, *, rows: bool = True, format: str | None = None) -> None:
    """Save a map. Each file is written whole or not at all.

    Parameters
    ----------
    som : Som
        The map.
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
    kept = placed(som).rows if rows and has_rows(som) else None
    if kept is not None and placed(som).sample_note:
        warn("Only the sample of the rows is saved. After loading, call with_data for all of them.")
    if format == "somlens":
        files = {"": map_file.write(som, kept)}
    else:
        if kept is not None and placed(som).parent is not None:
            warn("In this format, rows will lie where the selected features alone put them.")
        files = write_text(som, kept, format)
    paths = {_companion(target, suffix, format): files[suffix] for suffix in files if suffix}
    is_packed = target.suffix.lower() == ".gz"
    paths[target] = gzip.compress(files[""], 6, mtime=0) if is_packed else files[""]
    for file, content in paths.items():
        write_atomically(file, content)


def _companion(target: Path, suffix: str, program: str) -> Path:
    """Name a file beside the map's. The user did not name it, so it may replace none of theirs."""
    path = target.with_name(stem_of(target) + suffix)
    if path == target:
        raise ValueError(f"{target.name} is the name that the map's data needs. Choose another.")
    if not path.exists():
        return path
    with suppress(ValueError):
        if (listing := open_listing(path)) and listing.note:
            # SOMLib and ESOM both have a .cls file.
            is_same = listing.program == program
            return path if is_same else _companion(target, f".{program}{suffix}", program)
    raise FileExistsError(
        f"Saving {target.name} would replace {path}, which somlens did not write. "
        "Choose another name or folder."
    )
