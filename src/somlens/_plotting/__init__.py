"""Layers and charts as matplotlib figures."""
