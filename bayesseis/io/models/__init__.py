"""Earth models: layered, gridded, and maps of the Moho."""
