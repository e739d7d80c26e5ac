"""Rows that do not fit in memory, and are read a part at a time."""
