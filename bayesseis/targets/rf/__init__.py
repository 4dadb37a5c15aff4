"""P receiver functions."""
