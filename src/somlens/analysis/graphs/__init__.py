"""Graphs between units: CONN, and the rows' neighbourhoods."""
