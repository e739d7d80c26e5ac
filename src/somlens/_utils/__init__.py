"""Argument checks, warnings, files, wording and progress bars that every other floor uses."""
