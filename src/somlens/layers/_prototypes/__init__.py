"""Each prototype in its own form."""
