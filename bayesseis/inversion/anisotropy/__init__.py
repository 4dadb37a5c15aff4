"""A site's azimuthally anisotropic layers, on its velocity models."""
