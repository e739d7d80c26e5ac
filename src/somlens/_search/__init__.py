"""The search for best-matching units: as fast as single precision, and exact.

1. `scores.py` gives each unit a score for a row, with a margin for what rounding may do to it.
2. `ranking.py` takes the lowest scores. Units within the margin are compared by plain distances
   (`metrics.py`). `loops.py` does this with numba.
3. `shortcuts.py` spares most of the scores of large tables, and `sparse.py` scores sparse rows.

So a winner depends neither on the way taken, nor on the threads, nor on numba or the BLAS library.
`finder.py` chooses the way, and is the place to start reading.
"""

from .finder import finder_for, nearest

__all__ = ["finder_for", "nearest"]
