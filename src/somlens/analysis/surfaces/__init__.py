"""A value for each unit: distances, densities, planes and columns."""
