"""The `measure` commands: files of seismograms in, the inputs of an inversion out."""
