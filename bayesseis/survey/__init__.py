"""Configuration, data into cells, scheduling and the run folder."""
