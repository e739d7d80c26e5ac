"""Files and frames to numeric features."""

from .choice import fit_coding
from .coding import Coding
from .export import to_csv_bytes
from .inputs import as_frame
from .labels import ordered_like, take_labels
from .reading import read_table

__all__ = [
    "Coding",
    "as_frame",
    "fit_coding",
    "ordered_like",
    "read_table",
    "take_labels",
    "to_csv_bytes",
]
