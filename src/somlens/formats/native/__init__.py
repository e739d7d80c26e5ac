"""somlens's own map file."""
