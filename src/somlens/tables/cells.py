"""Moved to `somlens.support.cells`."""

from somlens.support.cells import *  # noqa: F403
