"""A run's results: read, derived from, compared and exported."""
