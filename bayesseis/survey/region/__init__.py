"""A grid's cells, and what ties them together."""
