"""Gradient fields, of all features and of groups of them."""
