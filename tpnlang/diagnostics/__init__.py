"""The catalogue of codes, and the way from an alignment to its explanation and fixes."""
