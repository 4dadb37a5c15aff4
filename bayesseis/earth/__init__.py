"""Layered models, rock relations, flattening and reference models."""
