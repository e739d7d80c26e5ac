"""Clusters that are found, tested, named, edited, kept and applied."""
