"""The explorer: a map with its panel, its questions and its tabs."""
