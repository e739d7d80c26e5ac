"""What the kernel sends to the browser. The other half is js/src/types.js."""

from .drawings import State, drawing, lattice
from .prototypes import plane_levels, planes, similar_order, unit_facts

__all__ = ["State", "drawing", "lattice", "plane_levels", "planes", "similar_order", "unit_facts"]
