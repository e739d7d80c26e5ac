"""The metro map, and the steps that lay out its lines."""
