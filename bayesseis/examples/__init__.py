"""Synthetic Earths and real data, written as the input files that a user would have."""
