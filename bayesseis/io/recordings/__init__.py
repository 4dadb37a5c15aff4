"""Seismograms, and the earthquakes, stations and delays that go with them."""
