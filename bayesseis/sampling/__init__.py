"""Priors, moves, mode search, diagnostics and evidence. It knows no seismology."""
