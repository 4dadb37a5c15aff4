"""Layered and reference models, rock relations, geodesy, and the grids and nets that models lie on."""
