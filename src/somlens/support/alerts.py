"""Warnings that point at the line that the user wrote."""

import inspect
import warnings


def warn(message: str) -> None:
    """Warn at the user's own line, however deep the call that found the matter."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("somlens."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
