"""Synthetic Earths, written as the input files that a user would have."""
