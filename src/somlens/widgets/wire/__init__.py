"""What the kernel sends to the browser. The other half is js/src/types.js."""

from .drawings import State, drawing, lattice
from .facts import unit_facts
from .plane_tiles import plane_captions, plane_levels

__all__ = ["State", "drawing", "lattice", "plane_captions", "plane_levels", "unit_facts"]
