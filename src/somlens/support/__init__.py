"""Argument checks, types and progress bars that every other floor uses."""
