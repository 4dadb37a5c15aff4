"""Dispersion curves and paths."""
