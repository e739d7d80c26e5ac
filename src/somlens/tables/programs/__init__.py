"""The files of other SOM programs: their syntax, and their data as frames.

What their codebooks mean is left to `somlens.formats`.
"""

from . import companions, esom, somlib, sompak, toolbox
from .listing import Listing, recognise
from .matfile import is_mat
from .tables import kind, table

__all__ = [
    "Listing",
    "companions",
    "esom",
    "is_mat",
    "kind",
    "recognise",
    "somlib",
    "sompak",
    "table",
    "toolbox",
]
