"""Splitting measurements."""
