"""The nearest-unit search: as fast as single precision, with the winners of plain distances.

Units are scored by a single-precision product, and every score comes with a margin for what it
may be off by. Rows whose ranking is within that margin are ranked again in double precision. So
the result depends neither on the strategy, nor on the threads, nor on numba or the BLAS library.
`finder.py` chooses the strategy, and is the place to start reading.
"""

from .finder import Finder, finder_for, nearest

__all__ = ["Finder", "finder_for", "nearest"]
