"""Observation types and their reduction to the data that are fitted. No I/O."""
