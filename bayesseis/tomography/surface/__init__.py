"""Velocity maps from path averages."""
