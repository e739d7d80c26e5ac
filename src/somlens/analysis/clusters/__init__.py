"""Groups of units: finding them, and saying what sets them apart."""
