"""Splitting and 2-psi terms."""
