"""Training a map."""
