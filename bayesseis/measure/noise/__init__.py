"""Correlations of ambient noise."""
