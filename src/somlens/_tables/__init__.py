"""Frames and shaped arrays to numeric features."""
