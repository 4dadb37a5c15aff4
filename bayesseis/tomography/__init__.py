"""The `tomo` commands, which make a model of a region from measurements, and tests of resolution."""
