"""Layers as matplotlib figures."""

from .figure import plot

__all__ = ["plot"]
