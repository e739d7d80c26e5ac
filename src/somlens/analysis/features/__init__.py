"""How the features relate to each other."""
