"""Layered and gridded Earth models."""
