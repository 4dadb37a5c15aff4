"""ObsPy streams in, observations out."""
