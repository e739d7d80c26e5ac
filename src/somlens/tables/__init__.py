"""Files and frames to numeric features."""

from .coding import Coding, fit_coding
from .frames import as_frame, read_table, take_labels

__all__ = ["Coding", "as_frame", "fit_coding", "read_table", "take_labels"]
