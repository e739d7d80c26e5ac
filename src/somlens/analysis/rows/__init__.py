"""An answer for each row."""
