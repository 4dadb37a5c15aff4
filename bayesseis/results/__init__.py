"""A finished run."""
