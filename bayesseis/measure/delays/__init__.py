"""Teleseismic delays across an array."""
