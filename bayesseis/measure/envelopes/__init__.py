"""A model against the envelopes of local earthquakes."""
