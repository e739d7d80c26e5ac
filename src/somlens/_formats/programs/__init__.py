"""The files of other SOM programs, to and from plain arrays and frames.

`somlib`, `sompak`, `esom` and `toolbox` each hold all that somlens knows of one program.
"""

from . import companions, somlib, toolbox
from .listing import Listing, StoredMap, StoredRows, open_listing, recognise
from .text_files import DATA_FILES, PROGRAMS, kind, read_map, table, write
from .toolbox import is_mat, variables

__all__ = [
    "DATA_FILES",
    "PROGRAMS",
    "Listing",
    "StoredMap",
    "StoredRows",
    "companions",
    "is_mat",
    "kind",
    "open_listing",
    "read_map",
    "recognise",
    "somlib",
    "table",
    "toolbox",
    "variables",
    "write",
]
