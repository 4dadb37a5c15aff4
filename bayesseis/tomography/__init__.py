"""The `tomo` commands: measurements in, a model over a region out."""
