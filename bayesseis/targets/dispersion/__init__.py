"""Phase and group velocities."""
