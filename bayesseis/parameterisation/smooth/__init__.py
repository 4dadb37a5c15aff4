"""Sediment, a smooth crust, a Moho and a mantle."""
