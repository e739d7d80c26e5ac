"""Train self-organizing maps and explore them live in Jupyter."""

import lazy_loader

from . import support as support

# The names are listed in __init__.pyi, and each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ += ["MEMORY_LIMIT", "THREADS", "USE_NUMBA"]
__version__ = "0.3.0"

MEMORY_LIMIT = 8 * 2**30
"""The most bytes that one step may ask for."""
THREADS = "auto"
"""How many threads share large work. "auto" takes as many as NumPy's BLAS has, up to 8."""
USE_NUMBA = "auto"
"""Whether numba compiles the inner loops: True, False, or "auto" once there is enough work."""
