"""Training a map."""

from .train import train

__all__ = ["train"]
