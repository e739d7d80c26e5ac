"""Maps to and from files, and from other libraries."""

from .loading import is_map_file, load
from .models import from_model
from .saving import save

__all__ = ["from_model", "is_map_file", "load", "save"]
