"""Component planes as the lines of a metro map."""
