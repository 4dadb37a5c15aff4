"""A site's deterministic model."""
