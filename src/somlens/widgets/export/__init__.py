"""The files that a view hands out."""
