"""The tabs that are linked to the map."""
