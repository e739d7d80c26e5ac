"""Train self-organizing maps and explore them live in Jupyter."""

import sys
from types import ModuleType

import lazy_loader

from .support import checks as _checks

# The names are listed in __init__.pyi, and each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.2.0"


class _Package(ModuleType):
    """The package itself. A plain module could not pass an assignment on to where it counts."""

    @property
    def MEMORY_LIMIT(self) -> int:
        """The most bytes that one step may ask for."""
        return _checks.MEMORY_LIMIT

    @MEMORY_LIMIT.setter
    def MEMORY_LIMIT(self, size: float) -> None:
        _checks.MEMORY_LIMIT = int(_checks.positive("MEMORY_LIMIT", size))


sys.modules[__name__].__class__ = _Package
