"""Group and phase velocity along paths."""
