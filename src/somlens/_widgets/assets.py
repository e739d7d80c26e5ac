"""The scripts and styles that are bundled from js/."""

import os
from pathlib import Path

_STATIC = Path(__file__).with_name("static")


def text(name: str) -> str:
    """Return a bundled file's content."""
    return (_STATIC / name).read_text(encoding="utf-8")


def source(name: str) -> str | Path:
    """Return a bundled file for anywidget.

    Given a path, anywidget watches it for hot reloading, which keeps closed widgets alive.
    """
    return _STATIC / name if os.environ.get("ANYWIDGET_HMR") == "1" else text(name)
