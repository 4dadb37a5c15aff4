"""Maps of dispersion, gravity and topography."""
